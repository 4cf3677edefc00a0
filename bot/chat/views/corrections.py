"""The private panel on which a manager corrects a song's choruses."""

from typing import Any

import discord
from discord.ui import Button, Item, Select

from bot.app.corrections import Draft
from bot.chat.views.card import Card
from bot.chat.views.station import mapped_embed
from bot.wording.languages import tr
from bot.wording.phrases import span
from bot.wording.sections import section_name
from bot.wording.text import shorten

LONGEST_DESCRIPTION = 100
HOW = "Choose the row of the map that is the real chorus, or type the times."


async def corrections_card(draft: Draft, news: str = "") -> Card:
    """The map, with the ways to change it."""
    song, structure = draft.song, draft.structure
    embed, picture = await mapped_embed(song, structure, None, f"**{tr(news)}**\n{tr(HOW)}" if news else tr(HOW))
    items: list[Item[Any]] = [
        Button(label=tr("Type the times"), custom_id=f"correct:type:{song.id}", row=1),
        Button(
            label=tr("Undo corrections"), custom_id=f"correct:undo:{song.id}", disabled=not structure.corrected, row=1
        ),
    ]
    if rows := draft.rows:
        options = [
            discord.SelectOption(
                label=tr("{name} is the chorus", name=section_name(row.name)),
                value=row.key,
                description=shorten(
                    ", ".join(span(each.start_s, each.end_s) for each in row.sections), LONGEST_DESCRIPTION
                ),
            )
            for row in rows
        ]
        items.append(
            Select(custom_id=f"regroup:{song.id}", placeholder=tr("Choose another row"), options=options, row=0)
        )
    return Card(embed=embed, uploads=[picture], items=items)
