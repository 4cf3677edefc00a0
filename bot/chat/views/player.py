"""The panel of the voice player."""

from typing import Any

from discord.ui import Button, Item

from bot.app.jumps import name_at
from bot.chat.views.card import Card
from bot.chat.views.markdown import escape
from bot.chat.views.station import jump_buttons, mapped_embed
from bot.chat.voice.player import Player
from bot.wording.languages import tr
from bot.wording.phrases import clock
from bot.wording.sections import section_name

LONGEST_NEWS = 600
STATES = {"playing": "Playing from", "paused": "Paused at", "stopped": "Stopped at"}


async def player_card(player: Player, session: int) -> Card:
    """The song, its map and the controls, whose ids hold `session`. Once the player has left, only a line."""
    track, position_s, news = player.track, player.position_s, escape(tr(player.news), LONGEST_NEWS)
    if player.state == "left" or track is None:
        return Card(tr("{news} `/play` starts again.", news=news or tr("Left the channel.")))
    section = escape(section_name(name_at(track.structure, position_s) or ""))
    facts = [
        tr(
            "**{state} {time}** of {length}",
            state=tr(STATES[player.state]),
            time=clock(position_s),
            length=clock(track.structure.duration_s),
        ),
        section,
    ]
    facts += [player.voice.channel.mention, tr("choruses only") if player.start == "only chorus" else ""]
    description = " · ".join(filter(None, facts)) + (f"\n-# {news}" if news else "")

    def button(control: str, label: str, emoji: str, row: int) -> Item[Any]:
        return Button(label=label, emoji=emoji, custom_id=f"play:{session}:{control}", row=row)

    items = [
        button("rewind", tr("Rewind"), "⏪", 0),
        button("pause", tr("Pause"), "⏸️", 0) if player.state == "playing" else button("play", tr("Play"), "▶️", 0),
        button("stop", tr("Stop"), "⏹️", 0),
        button("forward", tr("Forward"), "⏩", 0),
        *jump_buttons(track.structure, None, f"play:{session}:{{}}", row=1),  # The position moves on, so all stay on.
        button("earlier", tr("Previous song"), "⏮️", 2),
        button("later", tr("Next song"), "⏭️", 2),
        button("leave", tr("Leave"), "👋", 2),
    ]
    embed, picture = await mapped_embed(track.song, track.structure, position_s, description)
    return Card(embed=embed, uploads=[picture], items=items)
