"""Gets an answer to whoever asked, in one message that is edited as the answer grows, in any form Discord allows."""

import asyncio
import logging
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import replace
from typing import Any

import aiohttp
import discord

from bot.app import Asker
from bot.chat.access import asker_of, scope_of
from bot.chat.channels import permissions_in
from bot.chat.client import Interaction
from bot.chat.views.card import LONGEST_MESSAGE, Card, Upload
from bot.chat.views.markdown import escape, quoted
from bot.errors import RateLimitError, RequestError
from bot.service.logs import log_failure
from bot.wording.languages import speak, tr, tr_error
from bot.wording.text import shorten
from engine import ClusterError, SabiError

_log = logging.getLogger(__name__)

CHANNEL_UPLOAD_BYTES = discord.utils.DEFAULT_FILE_SIZE_LIMIT_BYTES
EXPIRED = {10015, 10062, 50027}  # Discord's codes for an unknown webhook, an unknown interaction and a stale token.
TOO_LARGE = "-# A file was left out: it is larger than Discord allows here."
NO_ATTACHING = "-# Give Sabi the Attach Files permission here to get previews and pictures."
EXCUSES = {413: TOO_LARGE, 403: NO_ATTACHING}  # By the HTTP status with which Discord refused an upload.
NO_CLUSTER = "The machines that analyse songs for Sabi are away for now. The host's log has the details."
WAIT = "\N{HOURGLASS WITH FLOWING SAND}"
CRASHED = "Something went wrong on Sabi's side, and the host's log has the details. Try again."
HINTS = {  # What to do in Discord about an error, by its code.
    "empty_library": "A manager can fill it with `/library add`.",
    "file_expired": "Attach it to `/chorus` again.",
    "no_such_song": "`/library list` shows what there is.",
    "too_few_songs": "A manager can add some with `/library add`.",
}


class Reply(ABC):
    """One message in answer to one request."""

    def __init__(self, asker: Asker, channel: object = None) -> None:
        self.asker = replace(asker, on_wait=self.waiting)
        self.person, self.scope, self.channel = asker.person, asker.scope, channel
        self.message_id: int | None = None
        self._one_at_a_time = asyncio.Lock()
        self._attached: dict[Upload, discord.Attachment] = {}

    async def show(self, card: Card) -> None:
        """Send the card, or replace what was sent before. If that cannot be done at all, it is only logged."""
        async with self._one_at_a_time:
            try:
                try:
                    await self._deliver(card)
                except discord.HTTPException as error:
                    if not card.uploads or error.status not in EXCUSES:
                        raise
                    await self._deliver(card.within(0, tr(EXCUSES[error.status])))
            except (discord.Forbidden, discord.NotFound) as error:
                _log.info("An answer had nowhere to go (code %s).", error.code)
            except (discord.HTTPException, aiohttp.ClientError, OSError) as error:
                log_failure("Sending an answer", error)

    async def say(self, text: str) -> None:
        """Show a line of Markdown."""
        await self.show(Card(shorten(text, LONGEST_MESSAGE)))

    async def waiting(self, place: int) -> None:
        """Show a place in the queue."""
        await self.say(tr("You are number {place} in the queue.", place=place))

    async def fail(self, error: Exception) -> None:
        """Show what went wrong."""
        await self.say(sentence_for(error))

    @abstractmethod
    def another(self) -> "Reply":
        """A further message to the same person in the same place."""

    @abstractmethod
    async def _deliver(self, card: Card) -> None: ...

    def _changes(self, card: Card) -> dict[str, Any]:
        """What to edit a message with. A file that it already has stays, so that its player is not interrupted."""
        files = [self._attached.get(upload) or upload.file() for upload in card.uploads]
        return {"content": card.text or None, "embed": card.embed, "attachments": files, "view": card.view()}

    def _note_files(self, card: Card, message: discord.Message) -> None:
        self.message_id = message.id
        by_name = {attachment.filename: attachment for attachment in message.attachments}
        self._attached = {upload: by_name[upload.name] for upload in card.uploads if upload.name in by_name}


class ChannelReply(Reply):
    """An ordinary message, as a reply to `to` while that still exists. Given `sent`, it goes on editing that."""

    def __init__(
        self,
        channel: discord.abc.Messageable,
        person: int,
        scope: int,
        *,
        to: discord.Message | None = None,
        sent: discord.PartialMessage | None = None,
    ) -> None:
        super().__init__(Asker(person, scope), channel)
        self._channel, self._to, self.sent = channel, to, sent
        self._answered = False

    def another(self) -> "ChannelReply":
        """A further reply to the same message."""
        return ChannelReply(self._channel, self.person, self.scope, to=self._to)

    async def fail(self, error: Exception) -> None:
        """A channel has no private messages, so a person's rate limit goes to them directly if they allow that."""
        if isinstance(error, RateLimitError) and self._to and self._to.guild:
            with suppress(discord.HTTPException):
                await self._to.add_reaction(WAIT)
            with suppress(discord.HTTPException):
                await self._to.author.send(sentence_for(error))
        else:
            await super().fail(error)

    async def withdraw(self) -> None:
        """Delete whatever has been sent."""
        async with self._one_at_a_time:
            if self.sent:
                with suppress(discord.HTTPException):
                    await self.sent.delete()
                self.sent = None

    async def _deliver(self, card: Card) -> None:
        allowed = permissions_in(self._channel)
        card = card.within(*((CHANNEL_UPLOAD_BYTES, tr(TOO_LARGE)) if allowed.attach_files else (0, tr(NO_ATTACHING))))
        answered, self._answered = self._answered, self._answered or card.embed is not None
        if not allowed.embed_links:
            card = card.as_text()
        if self.sent:
            try:
                self._note_files(card, await self.sent.edit(**self._changes(card)))
                return
            except discord.NotFound:
                if answered:  # A deleted answer stays deleted. A deleted notice of progress must not cost what follows.
                    raise
        parts = _parts(card)
        if self._to and allowed.read_message_history:
            parts["reference"] = self._to.to_reference(fail_if_not_exists=False)
        self.sent = message = await self._channel.send(**parts)
        self._note_files(card, message)


class InteractionReply(Reply):
    """The response to an interaction. Once that has expired, a public one goes to the channel instead."""

    def __init__(self, interaction: Interaction, *, private: bool) -> None:
        super().__init__(asker_of(interaction), interaction.channel)
        self._interaction, self._private = interaction, private
        self._fallback: ChannelReply | None = None
        speak(interaction.locale)

    def another(self) -> Reply:
        """A follow-up."""
        return _FollowUp(self._interaction, private=self._private)

    async def fail(self, error: Exception) -> None:
        """A public answer cannot be made private, so for a person's own mistake it makes way for a private one."""
        if self._private or self._fallback or not isinstance(error, SabiError) or not self._interaction.guild_id:
            await super().fail(error)
            return
        try:
            await self._respond(Card("…"))  # Until a deferred response has content, a follow-up would become it.
            await _FollowUp(self._interaction, private=True)._respond(
                Card(shorten(sentence_for(error), LONGEST_MESSAGE))
            )
        except (discord.HTTPException, aiohttp.ClientError, OSError):
            await super().fail(error)
        else:
            with suppress(discord.HTTPException, aiohttp.ClientError, OSError):
                await self._interaction.delete_original_response()

    async def _deliver(self, card: Card) -> None:
        channel = self._interaction.channel
        if not self._fallback:
            try:
                await self._respond(card.within(self._interaction.filesize_limit, tr(TOO_LARGE)))
                return
            except discord.HTTPException as error:
                if error.code not in EXPIRED or self._private or not isinstance(channel, discord.abc.Messageable):
                    raise
                self._fallback = ChannelReply(channel, self.person, self.scope)
        await self._fallback.show(replace(card, text=shorten(f"<@{self.person}> {card.text}".strip(), LONGEST_MESSAGE)))

    async def _respond(self, card: Card) -> None:
        if self._interaction.response.is_done():
            self._note_files(card, await self._interaction.edit_original_response(**self._changes(card)))
        else:
            await self._interaction.response.send_message(**_parts(card), ephemeral=self._private)


class _FollowUp(InteractionReply):
    _sent: discord.WebhookMessage | None = None

    async def fail(self, error: Exception) -> None:
        self._private = self._private or (isinstance(error, SabiError) and not self._sent)
        await Reply.fail(self, error)

    async def _respond(self, card: Card) -> None:
        if self._sent:
            self._sent = await self._sent.edit(**self._changes(card))
        else:
            self._sent = await self._interaction.followup.send(**_parts(card), ephemeral=self._private, wait=True)
        self._note_files(card, self._sent)


class _Update(InteractionReply):
    """Replaces the message that a control sits on, which a wait or an error must not wipe."""

    async def waiting(self, place: int) -> None:
        pass

    async def fail(self, error: Exception) -> None:
        await self.another().fail(error)


async def defer(interaction: Interaction, *, private: bool = False) -> Reply:
    """Acknowledge now, and answer later in a new message. Whether it is private cannot change afterwards."""
    with suppress(discord.NotFound):  # Too late already. A public answer can still go to the channel.
        await interaction.response.defer(ephemeral=private, thinking=True)
    return _remembered(interaction, InteractionReply(interaction, private=private))


async def defer_update(interaction: Interaction) -> Reply:
    """Acknowledge a control now, and answer later by replacing the message that it sits on."""
    with suppress(discord.NotFound):
        await interaction.response.defer()
    return _remembered(interaction, _Update(interaction, private=True))


def reply_to(message: discord.Message) -> ChannelReply:
    """The answer to a posted message."""
    return ChannelReply(message.channel, message.author.id, scope_of(message), to=message)


async def answer_error(interaction: Interaction, error: Exception) -> None:
    """Answer an interaction whose handler raised, however far it had got."""
    if isinstance(reply := interaction.extras.get("reply"), Reply):
        await reply.fail(error)
    elif interaction.response.is_done():
        await _FollowUp(interaction, private=True).fail(error)
    else:
        await InteractionReply(interaction, private=True).fail(error)


def sentence_for(error: Exception) -> str:
    """An error as Markdown. One that was not raised on purpose is logged, and shown only as an apology."""
    if isinstance(error, RequestError):
        hint = HINTS.get(error.code)
        return tr_error(error, quoted) + (f" {tr(hint)}" if hint else "")
    if isinstance(error, ClusterError):  # Its sentence is for the host, and has a private address in it.
        _log.warning("%s", error)
        return tr(NO_CLUSTER)
    if isinstance(error, SabiError):
        return escape(tr_error(error), LONGEST_MESSAGE // 2)  # The engine may quote a title or a line of a file.
    log_failure("A request", error)
    return tr(CRASHED)


def _remembered(interaction: Interaction, reply: Reply) -> Reply:
    interaction.extras["reply"] = reply
    return reply


def _parts(card: Card) -> dict[str, Any]:
    parts = {
        "content": card.text,
        "embed": card.embed,
        "files": [upload.file() for upload in card.uploads],
        "view": card.view(),
    }
    return {name: part for name, part in parts.items() if part}
