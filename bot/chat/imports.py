"""Adds the audio that is already posted in a channel, newest first, and resumes after a restart."""

import asyncio
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import timedelta

import aiohttp
import discord

from bot.app.posted import Post, add_posted, name_by_version
from bot.chat.access import require_manager
from bot.chat.attachments import clips_in, meant_as_sound
from bot.chat.auto_answers import NO_CONTENT_INTENT, opted_out
from bot.chat.channels import can_post_in, permissions_in, require_admitted
from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import ChannelReply, defer_update, sentence_for
from bot.chat.downloads import Attached, OutageError
from bot.chat.views.card import LONGEST_MESSAGE, Card
from bot.chat.views.control import Control
from bot.chat.views.markdown import escape
from bot.chat.views.shelf import Button
from bot.errors import BusyError, RequestError
from bot.service.logs import log_failure
from bot.wording.languages import tr
from bot.wording.phrases import counted
from bot.wording.text import shorten
from engine import Added, ClusterError, LibraryError, QuotaError, SongNotFoundError, is_meaningless

IMPORT = "import"
REPORT_EVERY_S = 5.0
REPORT_LIFE = timedelta(minutes=50)  # Discord caps the edits of a message that is over an hour old (code 30046).
LISTED_TITLES = 8
CANNOT_READ = "Sabi needs the View Channel and Read Message History permissions there, and Connect in a voice channel."
Source = discord.TextChannel | discord.VoiceChannel | discord.Thread


@dataclass
class Progress:
    """All that is needed to go on. It is saved after each message that has files."""

    source: int
    report_channel: int
    report_message: int
    before: int
    """Every message from this one on is done."""
    messages: int = 0
    added: int = 0
    known: int = 0
    failed: int = 0
    last_failure: str = ""
    stuck_since: float | None = None
    """The Unix time at which an outage first paused it at this message."""
    untitled: list[int] = field(default_factory=list)
    """The ids of the songs whose titles mean nothing."""

    def text(self, headline: str) -> str:
        """The counts so far, under a headline."""
        counts = tr(
            "{count} added, {known:,} already there, {failed:,} unusable",
            count=counted(self.added, "song"),
            known=self.known,
            failed=self.failed,
        )
        failure = tr("\n-# Last unusable: {last_failure}", last_failure=self.last_failure) if self.last_failure else ""
        if self.untitled:
            failure += tr(
                "\nTitles that mean nothing: {count:,}. `/library edit` renames a song.", count=len(self.untitled)
            )
        return tr(
            "{headline}\n{count} read: {counts}.{failure}",
            headline=headline,
            count=counted(self.messages, "message"),
            counts=counts,
            failure=failure,
        )


def post_of(message: discord.Message, clip: int, clips: int) -> Post:
    """A message as the post of the `clip`th of its songs, from 0. Its text is its own, and any that it forwards."""
    text = "\n".join(filter(None, [message.content, *(each.content for each in message.message_snapshots)]))
    return Post(text, message.jump_url, message.author.id, clip, clips)


async def _summary(bot: Sabi, scope: int, progress: Progress, headline: str) -> str:
    """The last word on an import, with some of the titles that mean nothing."""
    lines = [progress.text(headline)]
    for song_id in progress.untitled[:LISTED_TITLES]:
        with suppress(SongNotFoundError, LibraryError):
            song = await bot.library.song(song_id, scope=scope)
            lines.append(f"- {escape(song.title, 40)} {song.post or ''}".rstrip())
    return shorten("\n".join(lines), LONGEST_MESSAGE)


class StopButton(Control[Button], template=r"import:stop"):
    """Ends the server's import."""

    async def respond(self, interaction: Interaction) -> None:
        """Forget the saved progress. If the import is running, it notices after the file in hand."""
        reply, scope = await defer_update(interaction), await require_manager(interaction)
        preferences = interaction.client.library.preferences
        saved = await preferences.get(scope, IMPORT)
        if not saved or not interaction.message or saved["report_message"] != interaction.message.id:
            await reply.say(tr("This import has ended."))
            return
        await preferences.delete(scope, IMPORT)
        headline = tr("Stopped importing {where}.", where=f"<#{saved['source']}>")
        await reply.say(await _summary(interaction.client, scope, Progress(**saved), headline))


class Imports:
    """At most one for each server, in the process that has that server's shard."""

    def __init__(self, bot: Sabi) -> None:
        self._bot, self._preferences = bot, bot.library.preferences
        self._running: dict[int, asyncio.Task[None]] = {}
        self._starting = asyncio.Lock()

    async def start(self, source: Source, report_to: Source, person: int) -> None:
        """Begin, with a message in `report_to` that shows the progress. An interaction's would expire too soon."""
        scope = source.guild.id
        if not self._bot.intents.message_content:
            raise RequestError(NO_CONTENT_INTENT)
        _require_readable(source)
        await require_admitted(source)
        await require_admitted(report_to)
        async with self._starting:
            if scope in self._running:
                raise RequestError("An import is already running in this server. Let it finish, or press its Stop.")
            report = ChannelReply(report_to, person, scope)
            if can_post_in(report_to):
                await report.say(tr("Importing {channel}…", channel=source.mention))
            if not report.sent:
                raise RequestError("Sabi needs the Send Messages permission here, to show the progress.")
            progress = Progress(source.id, report_to.id, report.sent.id, before=report.sent.id)
            await self._preferences.set(scope, IMPORT, asdict(progress))
            self._launch(scope, progress)

    async def resume(self) -> None:
        """Go on with whatever a restart or an outage interrupted."""
        async with self._starting:
            for scope, _, saved in await self._preferences.all(IMPORT):
                guild = self._bot.get_guild(scope)
                if guild and not guild.unavailable and scope not in self._running and self._bot.intents.message_content:
                    self._launch(scope, Progress(**saved))

    def suspend(self) -> None:
        """Stop working, and leave the progress saved."""
        for task in self._running.values():
            task.cancel()

    def _launch(self, scope: int, progress: Progress) -> None:
        self._running[scope] = task = asyncio.create_task(_Import(self._bot, scope, progress).run())
        task.add_done_callback(lambda _: self._running.pop(scope))


class _Import:
    def __init__(self, bot: Sabi, scope: int, progress: Progress) -> None:
        self._bot, self._scope, self._progress = bot, scope, progress
        channel = bot.get_partial_messageable(progress.report_channel, guild_id=scope)
        self._report = ChannelReply(channel, 0, scope, sent=channel.get_partial_message(progress.report_message))
        self._reported_at = 0.0

    async def run(self) -> None:
        where = f"<#{self._progress.source}>"
        try:
            if finished := await self._read_history():
                await self._name_covers()
            headline = (
                tr("Finished importing {where}.", where=where)
                if finished
                else tr("Stopped importing {where}.", where=where)
            )
        except ClusterError as error:
            await self._show(
                tr(
                    "Paused importing {where}. It goes on by itself.\n-# {error}",
                    where=where,
                    error=sentence_for(error),
                )
            )
            return
        except (BusyError, OutageError, discord.DiscordServerError, aiohttp.ClientError, OSError):
            await self._show(tr("Paused importing {where}. It goes on by itself.", where=where))
            return
        except (discord.Forbidden, discord.NotFound):
            headline = tr("Stopped importing {where}. {error}", where=where, error=tr(CANNOT_READ))
        except Exception as error:
            headline = tr("Stopped importing {where}. {error}", where=where, error=sentence_for(error))
        try:
            await self._bot.library.preferences.delete(self._scope, IMPORT)
        except LibraryError as error:
            log_failure("Ending an import", error)
        await self._post(Card(await _summary(self._bot, self._scope, self._progress, headline)))

    async def _read_history(self) -> bool:
        """Whether it reached the first message without being stopped."""
        bot, progress = self._bot, self._progress
        source = bot.get_channel(progress.source) or await bot.fetch_channel(progress.source)
        if not isinstance(source, Source):
            return False
        await self._show(tr("Importing {channel}…", channel=source.mention))
        async for message in source.history(limit=None, before=discord.Object(progress.before)):
            clips = await self._songs_in(message)
            sounds = [clip for clip in clips if meant_as_sound(clip)] or clips
            for clip in clips:
                await self._add(clip, post_of(message, sounds.index(clip) if clip in sounds else 0, len(sounds)))
            progress.before, progress.messages = message.id, progress.messages + 1
            progress.stuck_since = None
            due = time.monotonic() - self._reported_at >= REPORT_EVERY_S
            if (clips or due) and not await self._save():
                return False
            if due:
                await self._show(tr("Importing {channel}…", channel=source.mention))
        _require_readable(source)  # Without the permission, Discord answers as if there were no more messages.
        return True

    async def _name_covers(self) -> None:
        """The newest post comes first, so a cover is often added before the song that it covers."""
        for song_id in list(self._progress.untitled):
            async with self._bot.jobs.background():
                if await name_by_version(self._bot.app, self._scope, song_id):
                    self._progress.untitled.remove(song_id)

    async def _songs_in(self, message: discord.Message) -> list[discord.Attachment]:
        """Voice messages are questions and talk, and bots post previews: neither are the community's songs."""
        clips = [] if message.author.bot else [clip for clip in clips_in(message) if not clip.is_voice_message()]
        return [] if message.flags.voice or (clips and await opted_out(self._bot, message.author.id)) else clips

    async def _add(self, clip: discord.Attachment, post: Post) -> None:
        progress = self._progress
        try:
            added = await self._add_patiently(Attached(clip), post)
        except (BusyError, QuotaError, LibraryError):
            raise
        except Exception as error:
            if isinstance(error, OutageError):
                now = discord.utils.utcnow().timestamp()
                progress.stuck_since = progress.stuck_since or now
                if now - progress.stuck_since < self._bot.timing.give_up_s:
                    raise
            reason = sentence_for(error)
            if meant_as_sound(clip):
                progress.failed += 1
                progress.last_failure = f"{escape(Attached(clip).name)}: {reason}"
        else:
            progress.added += added.new
            progress.known += not added.new
            song = added.song
            if song.scope == self._scope and is_meaningless(song.title) and song.id not in progress.untitled:
                progress.untitled.append(song.id)

    async def _add_patiently(self, clip: Attached, post: Post) -> Added:
        async def add() -> Added:
            async with self._bot.jobs.background(), clip.opened(self._bot.app) as path:
                return await add_posted(self._bot.app, path, clip.name, post, scope=self._scope)

        for wait_s in self._bot.timing.retries_s:
            with suppress(OutageError):
                return await add()
            await asyncio.sleep(wait_s)
        return await add()

    async def _save(self) -> bool:
        """False if the import has been stopped meanwhile."""
        preferences = self._bot.library.preferences
        if await preferences.get(self._scope, IMPORT) is None:
            return False
        await preferences.set(self._scope, IMPORT, asdict(self._progress))
        return True

    async def _show(self, headline: str) -> None:
        self._reported_at = time.monotonic()
        stop = StopButton(Button(label=tr("Stop"), custom_id="import:stop"))
        await self._post(Card(self._progress.text(headline), items=[stop]))
        if self._report.sent:
            self._progress.report_message = self._report.sent.id
        await self._save()

    async def _post(self, card: Card) -> None:
        """Edit the report, or replace one that is getting too old to edit."""
        if self._report.sent and discord.utils.utcnow() - self._report.sent.created_at < REPORT_LIFE:
            await self._report.show(card)
            return
        await (newer := self._report.another()).show(card)
        if newer.sent:
            await self._report.withdraw()
            self._report = newer


def _require_readable(source: Source) -> None:
    allowed = permissions_in(source)
    if not (allowed.view_channel and allowed.read_message_history):
        raise RequestError(CANNOT_READ)
