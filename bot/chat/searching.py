"""From a clip or a typed line to its answer, however the question was asked."""

import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import discord

from bot.chat.attachments import meant_as_sound
from bot.chat.channels import permissions_in
from bot.chat.client import Sabi
from bot.chat.delivery import Reply, reply_to, sentence_for
from bot.chat.downloads import Clip, DownloadError, Heard, check_size, downloaded, file_name
from bot.chat.recent import Unknown
from bot.chat.views.card import Card
from bot.chat.views.markdown import escape
from bot.chat.views.ranking import outside_button, ranking_card
from bot.chat.views.reports import report_buttons
from bot.chat.voice_messages import follow_with_voice
from bot.errors import RateLimitError, RequestError
from bot.links.parsing import Link
from bot.service.logs import log_failure
from bot.wording.languages import tr, tr_error
from bot.wording.phrases import clock
from bot.wording.tips import Asked
from engine import EVERYWHERE, AudioError, Excerpt, NoTuneError, Ranking, SabiError

NO_MATCH = "\N{WHITE QUESTION MARK ORNAMENT}"
CROWD_PER_SLOT = 2  # With more than this waiting for each slot, a minute spent on one clip's words is unfair.
PROGRESS_S = 10.0  # Between two edits of the message while a long recording is searched.
EMPTY_HERE = (
    "The library is empty. Someone with Manage Server can fill it with `/library add` or `/library import-channel`, "
    "and the host with `sabi add FOLDER`."
)
EMPTY_IN_DMS = (
    "The shared library is empty. Ask in a server that has added songs, or have the host run `sabi add FOLDER`."
)


class _EnoughError(Exception):
    """Ends a search at its first answer."""

    def __init__(self, ranking: Ranking) -> None:
        self.ranking = ranking


def empty_library(scope: int) -> str:
    """How to fill the library from here."""
    return tr(EMPTY_IN_DMS if scope == EVERYWHERE else EMPTY_HERE)


class Answer:
    """One search and the message that shows it. It answers its own errors."""

    def __init__(self, bot: Sabi, reply: Reply, *, name: str = "", poster: int | None = None) -> None:
        """`poster` is whose message the clip came from, if it is not the asker's own."""
        self._bot, self._reply, self._name, self._poster = bot, reply, name, poster or reply.person
        self._preview: Excerpt | None = None
        self._may_keep = True
        self._source: tuple[Clip, float] | None = None
        self._shown: Card | None = None
        self._line: str | None = None
        self._file_name, self._told_at = "", time.monotonic()

    async def to_clip(
        self, clip: Clip, *, hum: bool = False, start_s: float | None = None, earlier: Ranking | None = None
    ) -> None:
        """Name the song in a file. A hum adds its evidence to that of an `earlier` answer."""
        library, scope, self._file_name = self._bot.library, self._reply.scope, file_name(clip)
        from_s = clip.start_s if start_s is None and isinstance(clip, Link) else start_s or 0.0
        self._may_keep = not isinstance(clip, Heard)
        self._source = None if hum or not self._may_keep else (clip, from_s)

        async def search() -> Ranking:
            async with downloaded(clip, self._bot.settings) as path:
                if hum:
                    return await library.hum(path, scope=scope, start_s=from_s, earlier=earlier)
                try:
                    return await library.identify(
                        path,
                        scope=scope,
                        start_s=from_s,
                        on_first=self._first,
                        on_progress=self._progress,
                        earlier=earlier,
                    )
                except _EnoughError as enough:
                    return replace(enough.ranking, timed_out=True)

        try:
            check_size(clip, self._bot.settings)
            await self._run(search)
        except Exception as error:
            if self._shown is None:
                await self._failed(error)
            elif not isinstance(error, SabiError):  # The first answer stands.
                log_failure("Listening to the words", error)

    async def to_line(self, line: str) -> None:
        """Name the song that has these words."""
        self._line = line
        try:
            await self._run(lambda: self._bot.library.find(line, scope=self._reply.scope))
        except Exception as error:
            await self._failed(error)

    async def _run(self, search: Callable[[], Awaitable[Ranking]]) -> None:
        async with self._bot.jobs.turn(self._reply):
            ranking = await search()
            card = await self._card(ranking)
        self._bot.metrics.verdicts.labels(ranking.verdict).inc()
        await self._show(ranking, card, final=True)
        if self._reply.message_id and self._may_keep:
            self._bot.recent.keep(self._reply.message_id, self._poster, ranking)
        if self._reply.message_id and (unknown := self._unknown(ranking)):
            self._bot.recent.keep_unknown(self._reply.message_id, self._poster, unknown)
        if self._preview and ranking.verdict != "none":
            await follow_with_voice(self._bot, self._reply, self._preview)

    async def _progress(self, done_s: float, total_s: float | None) -> None:
        self._bot.jobs.renew()
        if time.monotonic() - self._told_at >= PROGRESS_S:
            self._told_at = time.monotonic()
            await self._reply.say(
                tr("Listening: {time}", time=clock(done_s))
                + (tr(" of {time}.", time=clock(total_s)) if total_s else ".")
            )

    async def _first(self, ranking: Ranking) -> None:
        jobs = self._bot.jobs
        if jobs.closing or jobs.waiting > CROWD_PER_SLOT * jobs.slots:
            raise _EnoughError(ranking)
        await self._show(ranking, await self._card(ranking), final=False)

    async def _card(self, ranking: Ranking) -> Card:
        library, scope = self._bot.library, self._reply.scope
        outside = [outside_button(self._poster)] if self._unknown(ranking) else []
        if not ranking.matches and not await library.count(scope=scope):
            return Card(empty_library(scope), items=outside)
        preview: Excerpt | str | None = None
        cover = None
        if ranking.matches and ranking.verdict != "none":
            try:
                cover = await library.cover_art(ranking.matches[0].song.id, scope=scope)
                preview = self._preview = await library.preview(ranking.matches[0].song.id, scope=scope)
            except SabiError as error:
                preview = tr_error(str(error))
        asked = Asked(self._line, scope == EVERYWHERE, bool(await library.recordings(scope=scope)))
        card = await ranking_card(
            ranking, preview, clip=self._name, asked=asked, cover=cover, file_name=self._file_name
        )
        reporting = report_buttons(ranking, self._reply.person) if ranking.matches and not ranking.medley else []
        return replace(card, items=[*card.items, *reporting, *outside])

    def _unknown(self, ranking: Ranking) -> Unknown | None:
        """A clip that AudD may know. It names only recordings, and nobody may send it what someone else posted."""
        offered = self._bot.settings.audd_token and self._poster == self._reply.person
        if offered and self._source and ranking.verdict != "match" and not ranking.lone_voice:
            return Unknown(*self._source, ranking.clip_s)
        return None

    async def _show(self, ranking: Ranking, card: Card, *, final: bool) -> None:
        if self._shown is None or (card.embed, card.uploads) != (self._shown.embed, self._shown.uploads):
            await self._reply.show(card)
            self._shown = card

    async def _failed(self, error: Exception) -> None:
        await self._reply.fail(
            RequestError(f"{escape(self._name)}: {sentence_for(error)}")
            if self._name and not isinstance(error, RateLimitError)
            else error
        )


class _UnaskedAnswer(Answer):
    """In a listening channel, where most posts are not questions: it speaks only with something to say."""

    def __init__(self, bot: Sabi, post: discord.Message, clip: discord.Attachment, *, name: str) -> None:
        self._post, self._clip, self._message = post, clip, reply_to(post)
        super().__init__(bot, self._message, name=name)

    async def _show(self, ranking: Ranking, card: Card, *, final: bool) -> None:
        if ranking.verdict != "none":
            await super()._show(ranking, card, final=final)
        elif final:
            await self._shrug()

    async def _failed(self, error: Exception) -> None:
        if isinstance(error, SabiError) and not meant_as_sound(self._clip):
            await self._message.withdraw()
        elif isinstance(error, AudioError | NoTuneError | DownloadError):
            await self._shrug()
        else:
            await super()._failed(error)

    async def _shrug(self) -> None:
        await self._message.withdraw()
        allowed = permissions_in(self._post.channel)
        if allowed.add_reactions and allowed.read_message_history:
            with suppress(discord.HTTPException):
                await self._post.add_reaction(NO_MATCH)


async def answer_clips(
    bot: Sabi,
    reply: Reply,
    clips: Sequence[Clip],
    *,
    hum: bool = False,
    earlier: Ranking | None = None,
    poster: int | None = None,
) -> None:
    """Answer each file in turn, the first in `reply`."""
    for number, clip in enumerate(clips):
        answer = Answer(bot, reply.another() if number else reply, name=_name(clip, clips), poster=poster)
        await answer.to_clip(clip, hum=hum, earlier=earlier)


async def answer_unasked(bot: Sabi, post: discord.Message, clips: Sequence[discord.Attachment]) -> None:
    """Answer each file that was posted in a listening channel."""
    for clip in clips:
        await _UnaskedAnswer(bot, post, clip, name=_name(clip, clips)).to_clip(clip, earlier=bot.recent.before(post))


def _name(clip: Clip, among: Sequence[Clip]) -> str:
    return file_name(clip) if len(among) > 1 else ""
