"""The content of one message, and the plainer forms of it for when Discord will not take it whole."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import discord

from bot.chat.views.markdown import escape
from bot.wording.text import shorten

LONGEST_MESSAGE = 2000
LONGEST_TITLE = 256
LONGEST_FIELD = 1024
LONGEST_CHOICE = 100


@dataclass(frozen=True)
class Upload:
    """A file to attach. Its name must be plain ASCII with no spaces, or `attachment://` cannot refer to it."""

    name: str
    data: bytes

    def file(self) -> discord.File:
        """Ready to be sent once."""
        return discord.File(io.BytesIO(self.data), self.name)


@dataclass(frozen=True)
class Card:
    """A message. It can be sent more than once, which a `discord.File` cannot."""

    text: str = ""
    embed: discord.Embed | None = None
    uploads: Sequence[Upload] = ()
    items: Sequence[discord.ui.Item[Any]] = ()
    """Controls, each registered with `bot.add_dynamic_items`."""

    def view(self) -> discord.ui.View | None:
        """The controls in rows."""
        if not self.items:
            return None
        view = discord.ui.View(timeout=None)
        for item in self.items:
            view.add_item(item)
        # discord.py gives a live view in a private message 15 minutes, and then forgets its dynamic items' classes
        # for every message. A stopped view is only drawn.
        view.stop()
        return view

    def within(self, room_bytes: int, excuse: str) -> Self:
        """Less its largest uploads until the rest fit, with the `excuse` if any had to go."""
        kept = list(self.uploads)
        while sum(len(upload.data) for upload in kept) > room_bytes:
            kept.remove(max(kept, key=lambda upload: len(upload.data)))
        if len(kept) == len(self.uploads):
            return self
        embed = self.embed and self.embed.copy()
        if embed and embed.image.url not in [f"attachment://{upload.name}" for upload in kept]:
            embed.set_image(url=None)
        if embed and embed.thumbnail.url not in [f"attachment://{upload.name}" for upload in kept]:
            embed.set_thumbnail(url=None)
        return replace(self, text=f"{self.text.removesuffix(excuse)}\n{excuse}".strip(), embed=embed, uploads=kept)

    def as_text(self) -> Self:
        """With its embed written out, for a channel that allows none. An author and a footer were plain text."""
        if not (embed := self.embed):
            return self
        lines = [self.text, escape(embed.author.name or ""), embed.title and f"**{embed.title}**", embed.description]
        lines += [f"**{field.name}**\n{field.value}" for field in embed.fields]
        lines.append(escape(embed.footer.text or "", LONGEST_FIELD))
        return replace(self, text=shorten("\n".join(filter(None, lines)), LONGEST_MESSAGE), embed=None)
