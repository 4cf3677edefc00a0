"""Shows the answer to a clip or a typed line, however the question was asked."""

import time
from collections.abc import Awaitable, Sequence
from contextlib import suppress
from dataclasses import replace

import discord

from bot.app.clips import Clip
from bot.app.search import Answer
from bot.chat.attachments import meant_as_sound
from bot.chat.channels import permissions_in
from bot.chat.client import Sabi
from bot.chat.delivery import Reply, reply_to, sentence_for
from bot.chat.downloads import Attached, DownloadError
from bot.chat.views.card import Card
from bot.chat.views.markdown import Markdown
from bot.chat.views.ranking import outside_button, ranking_card
from bot.chat.views.reports import report_buttons
from bot.chat.views.wanted import wanted_buttons
from bot.chat.voice_messages import follow_with_voice
from bot.errors import RateLimitError, RequestError
from bot.service.logs import log_failure
from bot.wording.languages import tr, tr_error
from bot.wording.phrases import clock
from engine import EVERYWHERE, AudioError, NoTuneError, Ranking, SabiError

NO_MATCH = "\N{WHITE QUESTION MARK ORNAMENT}"
PROGRESS_S = 10.0  # Between two edits of the message while a long recording is searched.
EMPTY_HERE = (
    "The library is empty. Someone with Manage Server can fill it with `/library add` or `/library import-channel`, "
    "and the host with `sabi add FOLDER`."
)
EMPTY_IN_DMS = (
    "The shared library is empty. Ask in a server that has added songs, or have the host run `sabi add FOLDER`."
)


def empty_library(scope: int) -> str:
    """How to fill the library from here."""
    return tr(EMPTY_IN_DMS if scope == EVERYWHERE else EMPTY_HERE)


def replied_answer(bot: Sabi, post: discord.Message) -> Ranking | None:
    """The unsure answer to a hum that a message replies to."""
    return bot.app.recent.unsure(post.reference.message_id if post.reference else None)


class AnswerMessage:
    """The message that shows one search. It answers its own errors."""

    def __init__(self, bot: Sabi, reply: Reply, *, name: str = "", poster: int | None = None) -> None:
        """`poster` is whose message the clip came from, if it is not the asker's own."""
        self._bot, self._reply, self._name, self._poster = bot, reply, name, poster
        self._shown: Card | None = None
        self._file_name, self._told_at = "", time.monotonic()

    async def to_clip(
        self, clip: Clip, *, hum: bool = False, start_s: float | None = None, earlier: Ranking | None = None
    ) -> None:
        """Name the song in a file. A hum adds its evidence to that of an `earlier` answer."""
        self._file_name = clip.name
        await self._run(
            self._bot.app.search.clip(
                self._reply.asker,
                clip,
                hum=hum,
                start_s=start_s,
                earlier=earlier,
                poster=self._poster,
                on_first=self._show,
                on_progress=self._progress,
            )
        )

    async def to_line(self, line: str) -> None:
        """Name the song that has these words."""
        await self._run(self._bot.app.search.line(self._reply.asker, line))

    async def _run(self, search: Awaitable[Answer]) -> None:
        try:
            await self._show(answer := await search, final=True)
            if self._reply.message_id:
                self._bot.app.search.remember(self._reply.message_id, answer)
            if answer.preview:
                await follow_with_voice(self._bot, self._reply, answer.preview)
        except Exception as error:
            if self._shown is None:
                await self._failed(error)
            elif not isinstance(error, SabiError):  # The first answer stands.
                log_failure("Listening to the words", error)

    async def _progress(self, done_s: float, total_s: float | None) -> None:
        if time.monotonic() - self._told_at >= PROGRESS_S:
            self._told_at = time.monotonic()
            await self._reply.say(
                tr("Listening: {time}", time=clock(done_s))
                + (tr(" of {time}.", time=clock(total_s)) if total_s else ".")
            )

    async def _card(self, answer: Answer) -> Card:
        ranking, outside = answer.ranking, [outside_button(answer.poster)] if answer.unknown else []
        sender = answer.poster if answer.searched else None
        wanting = wanted_buttons(0, sender) if ranking.verdict == "none" else []
        if answer.library_is_empty:
            return Card(empty_library(self._reply.scope), items=[*wanting, *outside])
        preview = tr_error(answer.no_preview) if answer.no_preview else answer.preview
        card = await ranking_card(
            ranking, preview, clip=self._name, asked=answer.asked, cover=answer.cover, file_name=self._file_name
        )
        reporting = report_buttons(ranking, self._reply.person) if ranking.matches and not ranking.medley else []
        return replace(card, items=[*card.items, *reporting, *wanting, *outside])

    async def _show(self, answer: Answer, *, final: bool = False) -> None:
        card = await self._card(answer)
        if self._shown is None or (card.embed, card.uploads) != (self._shown.embed, self._shown.uploads):
            await self._reply.show(card)
            self._shown = card
        if answer.searched and self._reply.message_id:
            self._bot.app.recent.keep_searched(self._reply.message_id, answer.poster, answer.searched)

    async def _failed(self, error: Exception) -> None:
        await self._reply.fail(
            RequestError("{name}: {error}", name=self._name, error=Markdown(sentence_for(error)))
            if self._name and not isinstance(error, RateLimitError)
            else error
        )


class _UnaskedAnswer(AnswerMessage):
    """In a listening channel, where most posts are not questions: it speaks only with something to say."""

    def __init__(self, bot: Sabi, post: discord.Message, clip: discord.Attachment, *, name: str) -> None:
        self._post, self._clip, self._message = post, clip, reply_to(post)
        super().__init__(bot, self._message, name=name)

    async def _show(self, answer: Answer, *, final: bool = False) -> None:
        if answer.ranking.verdict != "none":
            await super()._show(answer, final=final)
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
        name = clip.name if len(clips) > 1 else ""
        answer = AnswerMessage(bot, reply.another() if number else reply, name=name, poster=poster)
        await answer.to_clip(clip, hum=hum, earlier=earlier)


async def answer_unasked(bot: Sabi, post: discord.Message, clips: Sequence[discord.Attachment]) -> None:
    """Answer each file that was posted in a listening channel."""
    for attachment in clips:
        clip = Attached(attachment)
        answer = _UnaskedAnswer(bot, post, attachment, name=clip.name if len(clips) > 1 else "")
        await answer.to_clip(clip, earlier=replied_answer(bot, post))
