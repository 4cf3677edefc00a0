"""The private panel on which a manager corrects a song's choruses."""

from typing import Any

import discord
from discord.ui import Button, Item, Select

from bot.chat.views.card import Card
from bot.chat.views.markdown import shorten
from bot.chat.views.station import mapped_embed
from bot.wording.languages import tr
from bot.wording.phrases import clock, span
from bot.wording.sections import section_name
from engine import Section, Song, Structure, section_rows

LONGEST_DESCRIPTION = 100
HOW = "Choose the row of the map that is the real chorus, or type the times."


async def corrections_card(song: Song, structure: Structure, news: str = "") -> Card:
    """The map, with the ways to change it."""
    embed, picture = await mapped_embed(song, structure, None, f"**{tr(news)}**\n{tr(HOW)}" if news else tr(HOW))
    items: list[Item[Any]] = [
        Button(label=tr("Type the times"), custom_id=f"correct:type:{song.id}", row=1),
        Button(
            label=tr("Undo corrections"), custom_id=f"correct:undo:{song.id}", disabled=not structure.corrected, row=1
        ),
    ]
    if rows := other_rows(structure):
        options = [
            discord.SelectOption(
                label=tr("{name} is the chorus", name=section_name(name)),
                value=group_key(index, group),
                description=shorten(", ".join(span(each.start_s, each.end_s) for each in group), LONGEST_DESCRIPTION),
            )
            for index, (name, group) in enumerate(rows.items())
        ]
        items.append(
            Select(custom_id=f"regroup:{song.id}", placeholder=tr("Choose another row"), options=options, row=0)
        )
    return Card(embed=embed, uploads=[picture], items=items)


def other_rows(structure: Structure) -> dict[str, tuple[Section, ...]]:
    """The rows of the map that could be the chorus, with groups of repeats first."""
    rows = {name: group for name, group in section_rows(structure).items() if name not in ("Chorus", "Intro", "Outro")}
    return dict(sorted(rows.items(), key=lambda row: row[1] not in structure.repeats))


def group_key(index: int, group: tuple[Section, ...]) -> str:
    """What tells a row from whatever takes its place after someone else's correction."""
    return f"{index}:{len(group)}:{group[0].start_s:.1f}:{group[-1].end_s:.1f}"


def typed_times(structure: Structure) -> str:
    """The choruses as a manager would type them, to a tenth of a second."""
    return "\n".join(f"{_exact(chorus.start_s)}-{_exact(chorus.end_s)}" for chorus in structure.choruses)


def _exact(time_s: float) -> str:
    whole, tenths = divmod(round(time_s * 10), 10)
    return clock(whole) + (f".{tenths}" if tenths else "")
