"""The library as a manager sees it: pages of songs, the question before a removal, and what an addition did."""

import hashlib

import discord

from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import defer_update
from bot.chat.searching import empty_library
from bot.chat.views.card import Card
from bot.chat.views.control import Control
from bot.chat.views.markdown import bold, escape
from bot.errors import RequestError
from bot.wording.languages import tr, tr_error
from bot.wording.phrases import clock, counted, song_name
from engine import Added, Song
from engine.names import as_typed

PAGE = 15
LONGEST_SEARCH = 40  # It travels in a `custom_id` of 100 characters, where some letters count as two.
Button = discord.ui.Button[discord.ui.View]


class PageButton(Control[Button], template=r"shelf:(?P<page>-?\d+):(?P<own>[01])(?P<tag>[0-9a-f]{6})?:(?P<search>.*)"):
    """Turns the page. A tag has no room in its `custom_id`, and travels as a digest."""

    async def respond(self, interaction: Interaction) -> None:
        """Replace the list with another page of it."""
        reply, fields = await defer_update(interaction), self.fields
        page, own = int(fields["page"]), fields["own"] == "1"
        bot, tag = interaction.client, ""
        if fields["tag"]:
            tags = await bot.library.names.tags(scope=reply.scope)
            if not (tag := next((each for each in tags if _digest(each) == fields["tag"]), "")):
                raise RequestError("No song here has that tag any more.", code="no_such_tag")
        await reply.show(await page_card(bot, reply.scope, fields["search"], own=own, number=page, tag=tag))


class RemovalButton(Control[Button], template=r"removal:(?P<song>\d+|keep)"):
    """Either answer to the question."""

    async def respond(self, interaction: Interaction) -> None:
        """Remove the song, if this person still may."""
        reply = await defer_update(interaction)
        if self.fields["song"] == "keep":
            await reply.say(tr("Nothing was removed."))
            return
        removed = await interaction.client.app.songs.remove(reply.asker, int(self.fields["song"]))
        await reply.say(tr("Removed {song}.", song=bold(removed)))


def added_text(added: Added) -> str:
    """What became of one file."""
    lines = [
        tr("Added {song}.", song=bold(added.song))
        if added.new
        else tr("The library already has {song}.", song=bold(added.song))
    ]
    if added.copy_of:
        lines = [
            tr(
                "That recording is already there as {song}, from {source}. This file was added beside it as {added}.",
                song=bold(added.copy_of),
                source=escape(added.copy_of.source, 100),
                added=bold(added.song),
            ),
            tr("This file is the better copy, so `/library remove` can take the other out.")
            if added.better
            else tr("This file is no better, so `/library remove` can take it out again."),
        ]
    return "\n".join(lines + [f"-# {escape(tr_error(warning), 300)}" for warning in added.warnings])


def removal_card(song: Song) -> Card:
    """Asks first."""
    remove = Button(label=tr("Remove"), style=discord.ButtonStyle.danger, custom_id=f"removal:{song.id}")
    keep = Button(label=tr("Keep"), custom_id="removal:keep")
    return Card(
        tr("Remove {song}? That cannot be undone.", song=bold(song)), items=[RemovalButton(remove), RemovalButton(keep)]
    )


async def page_card(bot: Sabi, scope: int, search: str, *, own: bool, number: int = 0, tag: str = "") -> Card:
    """One page of the songs that fit a search."""
    found = await bot.app.songs.page(scope, search, own=own, number=number, size=PAGE, tag=tag)
    rows, page, pages = "\n".join(_line(song, scope) for song in found.songs), found.number, found.pages
    if not found.total:
        if not await bot.library.count(scope=scope):
            return Card(empty_library(scope))
        if tag:
            return Card(tr("None of those songs has the tag “{tag}”.", tag=escape(tag)))
        if rows:
            return Card(embed=discord.Embed(title=tr("Songs like “{search}”", search=escape(search)), description=rows))
        return Card(
            tr("No song fits “{search}”.", search=escape(search))
            if search
            else tr("This server has added no songs of its own.")
        )
    embed = discord.Embed(
        title=tr("Songs that fit “{search}”", search=escape(search)) if search else tr("Library"),
        description=rows,
    ).set_footer(
        text=tr("Page {page:,} of {pages:,} · {count}", page=page + 1, pages=pages, count=counted(found.total, "song"))
    )
    if tag:
        embed.add_field(name=tr("Tag"), value=escape(tag))
    if waiting := await bot.library.outdated(scope=scope):
        embed.add_field(
            name=tr("Upgrading"),
            value=tr(
                "{count} still to be analysed again. Every song can be found meanwhile.", count=counted(waiting, "song")
            ),
        )
    state = f"{own:d}{_digest(tag)}:{search}"
    turns = [
        PageButton(Button(label=label, custom_id=f"shelf:{to}:{state}", disabled=not 0 <= to < pages))
        for label, to in ((tr("Previous"), page - 1), (tr("Next"), page + 1))
    ]
    return Card(embed=embed, items=turns if pages > 1 else ())


def versions_card(versions: list[Song], scope: int) -> Card:
    """The versions of one song, as many as fit on a page."""
    if len(versions) == 1:
        return Card(tr("The library has no other version of {song}.", song=bold(versions[0])))
    rows = (_line(song, scope) + (f" · {song.year}" if song.year else "") for song in versions[:PAGE])
    embed = discord.Embed(title=tr("Versions, the original first"), description="\n".join(rows))
    return Card(embed=embed.set_footer(text=counted(len(versions), "version")))


def _digest(tag: str) -> str:
    return tag and hashlib.blake2s(as_typed(tag).encode(), digest_size=3).hexdigest()


def _line(song: Song, scope: int) -> str:
    marks = ["" if song.has_audio else tr("melody"), "" if song.scope == scope else tr("shared")]
    return " · ".join(filter(None, [escape(song_name(song), 150), clock(song.duration_s), *marks]))
