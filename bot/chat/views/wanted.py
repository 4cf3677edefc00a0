"""The buttons that ask for a song, the managers' list of what is wanted, and the news that a song has arrived."""

import math
from typing import Any

import discord
from discord.ui import Button, Item, Select

from bot.app.wanted import WantedList
from bot.chat.views.card import LONGEST_CHOICE, Card
from bot.chat.views.markdown import bold, escape
from bot.chat.views.station import open_station_button
from bot.wording.languages import tr
from bot.wording.phrases import counted
from bot.wording.text import one_line, shorten
from engine import EVERYWHERE
from engine.wanted import Arrival, Entry

PAGE = 8  # With their names and links, so many fit an embed.
LONGEST_NAME, LONGEST_SHOWN_LINK = 120, 300


def wanted_buttons(answer: int, sender: int | None) -> list[Item[Any]]:
    """`answer` is 0 for the message that they are on. Only the `sender` of a clip can ask to be told."""
    ask: Item[Any] = Button(label=tr("Ask for this song"), emoji="📝", custom_id=f"wanted:ask:{answer}", row=3)
    if sender is None:
        return [ask]
    label = tr("Tell me when you have it")
    return [ask, Button(label=label, emoji="🔔", custom_id=f"wanted:tell:{answer}:{sender}", row=3)]


def watching_card(answer: int, days: float) -> Card:
    """What is kept, for how long, and a way to take it back."""
    text = tr(
        "Sabi will try each new song against your clip for {days:g} days, and tell you once if one matches. "
        "It keeps the clip's features and not its sound. `/forget-me` deletes them.",
        days=days,
    )
    cancel: Item[Any] = Button(label=tr("Never mind"), custom_id=f"wanted:cancel:{answer}", row=3)
    return Card(text, items=[*wanted_buttons(answer, None), cancel])


def asked_text(entry: Entry) -> str:
    """That a song is on the list, and who sees it."""
    values = {"song": f"**{escape(_name(entry), LONGEST_NAME)}**", "count": counted(entry.askers, "asker")}
    if entry.scope == EVERYWHERE:
        return tr("{song} is on the wanted list of Sabi's host, with {count}.", **values)
    return tr("{song} is on this server's wanted list, with {count}. Its managers see it.", **values)


def list_card(wanted: WantedList, page: int) -> Card:
    """One page, with a menu that dismisses."""
    unnamed = tr("Clips that wait with no name: {count:,}.", count=wanted.unnamed) if wanted.unnamed else ""
    if not wanted.entries:
        return Card(" ".join([tr("No song is on the wanted list."), unnamed]).strip())
    pages = math.ceil(len(wanted.entries) / PAGE)
    page = min(page, pages - 1)
    shown = wanted.entries[page * PAGE : (page + 1) * PAGE]
    embed = discord.Embed(title=tr("Wanted songs"), description="\n".join(map(_line, shown)))
    embed.set_footer(text=f"{page + 1}/{pages} · {counted(len(wanted.entries), 'song')}\n{unnamed}".strip())
    options = [
        discord.SelectOption(label=shorten(one_line(_name(entry)), LONGEST_CHOICE), value=str(entry.id))
        for entry in shown
    ]
    menu: Item[Any] = Select(
        custom_id=f"wanted:dismiss:{page}", placeholder=tr("Dismiss…"), options=options, max_values=len(options)
    )
    turns = [(emoji, to) for emoji, to in (("◀️", page - 1), ("▶️", page + 1)) if 0 <= to < pages]
    return Card(embed=embed, items=[menu, *(Button(emoji=emoji, custom_id=f"wanted:page:{to}") for emoji, to in turns)])


def arrival_card(arrival: Arrival, *, in_server: bool) -> Card:
    """A DM sees only the shared songs, so there a server's own has no button."""
    link = f"https://discord.com/channels/{arrival.scope or '@me'}/{arrival.channel}/{arrival.answer}"
    text = tr("The song that you asked about is in the library now: {song}\n{link}", song=bold(arrival.song), link=link)
    playable = in_server or arrival.song.scope == EVERYWHERE
    return Card(text, items=[open_station_button(arrival.song.id, 0)] if playable else [])


def _name(entry: Entry) -> str:
    return " – ".join(filter(None, (entry.title, entry.artist))) if entry.title else entry.link


def _line(entry: Entry) -> str:
    """A link is shown as code, where it can be copied but is never a link."""
    name = f"**{escape(_name(entry), LONGEST_NAME)}**" if entry.title else tr("Only a link")
    link = f"\n`{shorten(one_line(entry.link).replace('`', '%60'), LONGEST_SHOWN_LINK)}`" if entry.link else ""
    return f"{name} · {counted(entry.askers, 'asker')}{link}"
