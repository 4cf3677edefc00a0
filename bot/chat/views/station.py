"""The listening station (Goto 2003, §3): audio from one place in a song, its map, and the ways to jump elsewhere.

Each control's id holds the song and the position, so the station needs no memory and outlives a restart.
"""

import asyncio
from typing import Any

import discord
from discord.ui import Button, Item, Select

from bot.app.jumps import JUMPS, jump
from bot.app.stations import Station
from bot.chat.views.card import Card, Upload
from bot.chat.views.markdown import escape
from bot.pictures.music_map import music_map
from bot.wording.file_names import upload_name
from bot.wording.languages import tr
from bot.wording.phrases import clock, span
from bot.wording.sections import section_name, tempo_and_key, timed
from bot.wording.text import shorten
from engine import EVERYWHERE, Excerpt, Song, Structure, named_sections

MAP_NAME = "map.png"
COLOUR = discord.Colour(0xFFC83D)  # The map's chorus row.
MENU_ENTRIES, MOST_MENUS = 25, 4  # Discord's limits, less a row for the buttons.
LONGEST_FIELD = 1024
JUMP_LABELS = {"previous": "Previous section", "next": "Next section", "chorus": "Next chorus"}


def open_station_button(song_id: int, position_s: float) -> Item[Any]:
    """A button that opens a private player at a place in a library song."""
    label = tr("Listen from {time}", time=clock(position_s))
    return Button(label=label, emoji="🎧", custom_id=f"station:open:{song_id}:0:{_tenths(position_s)}")


def voice_button(song_id: int, excerpt: Excerpt, *, row: int | None = None) -> Item[Any]:
    """A button that sends an excerpt as a voice message."""
    custom_id = f"voice:{song_id}:{_tenths(excerpt.start_s)}:{_tenths(excerpt.end_s)}"
    return Button(label=tr("Play on a phone"), emoji="📱", custom_id=custom_id, row=row)


async def station_card(station: Station, scope: int) -> Card:
    """The station as seen from a scope."""
    song, structure, excerpt, position_s = station.song, station.structure, station.excerpt, station.position_s
    lines = [
        tr(
            "**{playing}** · {times} of {time}",
            playing=escape(station.playing),
            times=span(position_s, excerpt.end_s),
            time=clock(structure.duration_s),
        )
    ]
    if facts := tempo_and_key(structure):
        lines.append(" · ".join(facts))
    if not song.has_audio:
        lines.append(tr("-# Synthesised: the library has only this song's melody."))
    if station.expires:
        lines.append(
            tr("-# This file is not in the library. Its audio is deleted <t:{expires}:R>.", expires=station.expires)
        )
    embed, picture = await mapped_embed(song, structure, position_s, "\n".join(lines))
    state = f"{song.id}:{station.expires}:{_tenths(position_s)}"
    items = jump_buttons(structure, position_s, f"station:{{}}:{state}", row=0)
    if scope != EVERYWHERE and not station.expires:
        items.append(Button(label=tr("Edit choruses"), emoji="✏️", custom_id=f"correct:open:{song.id}", row=0))
    items.append(voice_button(song.id, excerpt, row=0))
    items += _menus(structure, f"{song.id}:{station.expires}")
    return Card(embed=embed, uploads=[Upload(upload_name(song, excerpt.kind), excerpt.mp3), picture], items=items)


async def mapped_embed(
    song: Song, structure: Structure, position_s: float | None, description: str
) -> tuple[discord.Embed, Upload]:
    """An embed with a song's name, the times of its choruses and its map, and the picture to attach to it."""
    embed = discord.Embed(title=escape(song.title, 256), description=description, colour=COLOUR)
    if song.artist:
        embed.description = f"{escape(song.artist)}\n{description}"
    times = ", ".join(timed(chorus) for chorus in structure.choruses) or tr("None found.")
    embed.add_field(
        name=tr("Choruses (corrected)") if structure.corrected else tr("Choruses"), value=shorten(times, LONGEST_FIELD)
    )
    embed.set_image(url=f"attachment://{MAP_NAME}")
    if any(section.key_shift for _, section in named_sections(structure)):
        embed.set_footer(text=tr("▲ and ▼ mark a change of key, in semitones."))
    return embed, Upload(MAP_NAME, await asyncio.to_thread(music_map, structure, position_s))


def jump_buttons(structure: Structure, position_s: float | None, custom_id: str, *, row: int) -> list[Item[Any]]:
    """The three jumps, each put into `custom_id` at its braces. Given a position, those that lead nowhere are off.

    A song with no sections has nowhere to jump to, and gets none.
    """
    return [
        Button(
            label=tr(JUMP_LABELS[name]),
            style=discord.ButtonStyle.primary if name == "chorus" else discord.ButtonStyle.secondary,
            custom_id=custom_id.format(name),
            disabled=position_s is not None and jump(structure, name, position_s) is None,
            row=row,
        )
        for name in JUMPS
        if structure.choruses or structure.repeats
    ]


def _menus(structure: Structure, state: str) -> list[Item[Any]]:
    """Every section in order of time. If even four menus cannot hold them, the choruses go in first."""
    sections = sorted(named_sections(structure), key=lambda pair: pair[1] not in structure.choruses)
    sections = sorted(sections[: MENU_ENTRIES * MOST_MENUS], key=lambda pair: pair[1].start_s)
    pages = [sections[first : first + MENU_ENTRIES] for first in range(0, len(sections), MENU_ENTRIES)]
    return [
        Select(
            custom_id=f"sections:{row}:{state}",
            placeholder=tr("Go to a section from {time} on", time=clock(page[0][1].start_s))
            if len(pages) > 1
            else tr("Go to a section"),
            options=[
                discord.SelectOption(
                    label=f"{section_name(name)} · {timed(section)}", value=f"{_tenths(section.start_s)}:{name}"
                )
                for name, section in page
            ],
            row=row,
        )
        for row, page in enumerate(pages, 1)
    ]


def _tenths(time_s: float) -> int:
    return max(0, round(time_s * 10))
