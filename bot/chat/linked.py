"""The clips that a person points to: attached, behind a link, or in another message that they may read."""

from dataclasses import dataclass

import discord

from bot.app.clips import Clip, Linked
from bot.chat.attachments import clips_in
from bot.chat.channels import may_read
from bot.chat.client import Interaction, Sabi
from bot.chat.downloads import Attached
from bot.errors import LinkError, RequestError
from bot.links.guards import require_links_on
from bot.links.parsing import Link, links_in, one_link

MOST_LINKS = 3  # Of one message.
LINK = "Or a link to the file, its message or its video"
NO_CLIP = "That message has no audio or video file, and no link to one."
# One sentence for every cause, so that it does not tell whether a hidden message exists.
UNREADABLE = "Sabi can open a message's link only in its own server, and only if both you and Sabi may read it."
NOTHING_SEEN = "Sabi sees no audio or video in that message. Try **Apps > Identify song** on the message itself."

Request = Interaction | discord.Message


@dataclass(frozen=True)
class Pointed:
    """Some clips, and whose message they came from if it was not the asker who gave them."""

    clips: list[Clip]
    poster: int | None = None


async def given(bot: Sabi, asker: Interaction, file: discord.Attachment | None, link: str | None) -> Pointed:
    """From a command's two options. Of a message with several files, the first."""
    if (file is None) == (link is None):
        raise RequestError("Give either a file or a `link`.")
    if file:
        return Pointed([Attached(file)])
    pointed = await _followed(bot, asker, [one_link(link or "")])
    return Pointed(pointed.clips[:1], pointed.poster)


async def pointed_by(bot: Sabi, asker: Request, message: discord.Message) -> Pointed:
    """A message's files, or if it has none, what its links lead to. Raises `RequestError` if there is nothing."""
    if files := clips_in(message):
        return Pointed([*map(Attached, files)], message.author.id)
    if not (links := links_of(message)):
        raise RequestError(NO_CLIP)
    pointed = await _followed(bot, asker, links)
    return Pointed(pointed.clips, pointed.poster or message.author.id)


def links_of(message: discord.Message) -> list[Link]:
    """Its own, and those that it forwards."""
    return links_in(" ".join([message.content, *(each.content for each in message.message_snapshots)]))[:MOST_LINKS]


async def _followed(bot: Sabi, asker: Request, links: list[Link]) -> Pointed:
    require_links_on(bot.settings.link_sites)
    if not (place := links[0].message):
        return Pointed([Linked(link) for link in links if not link.message])
    message = await _readable(bot, asker, *place)
    clips: list[Clip] = [*map(Attached, clips_in(message))]
    clips = clips or [Linked(link) for link in links_of(message) if not link.message]
    if not clips:
        raise RequestError(NOTHING_SEEN)
    return Pointed(clips, message.author.id)


async def _readable(bot: Sabi, asker: Request, channel_id: int, message_id: int) -> discord.Message:
    person = asker.author if isinstance(asker, discord.Message) else asker.user
    guild = bot.get_guild(asker.guild.id) if asker.guild else None
    try:
        channel: object = None
        if guild and isinstance(person, discord.Member):
            channel = guild.get_channel_or_thread(channel_id) or await guild.fetch_channel(channel_id)
            channel = channel if await may_read(channel, person) else None
        elif isinstance(asker.channel, discord.DMChannel) and asker.channel.id == channel_id:
            channel = asker.channel
        if isinstance(channel, discord.abc.Messageable):
            return await channel.fetch_message(message_id)
    except (discord.Forbidden, discord.NotFound, discord.InvalidData):
        pass
    except discord.HTTPException as error:
        raise LinkError("Discord is not handing over that message just now. Try again in a minute.") from error
    raise RequestError(UNREADABLE)
