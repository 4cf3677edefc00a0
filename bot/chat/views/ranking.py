"""The answer to a clip or a line: the song, how sure, the top ten, and a menu of their previews."""

import asyncio
import re
from collections.abc import Sequence
from typing import Any

import discord

from bot.chat.client import Interaction
from bot.chat.delivery import defer
from bot.chat.views.card import LONGEST_CHOICE, LONGEST_FIELD, LONGEST_TITLE, Card, Upload
from bot.chat.views.control import Control
from bot.chat.views.markdown import escape, one_line, shorten
from bot.chat.views.station import open_station_button
from bot.pictures.pitch import pitch_picture
from bot.wording.phrases import heard, percent, song_name, span
from engine import Excerpt, Match, Ranking, Song, fold

COLOURS = {"match": 0x2E9E6B, "maybe": 0xE0A030, "none": 0x80848E}
LONGEST_NAME = 84  # Ten lines with a rank and a percentage fill a field.
PICTURE = "pitch.png"
TIPS = {
    "clip": "Send 15 seconds or more in which the music is clear, best from the chorus.",
    "voice": "Hum or sing 10 seconds of the chorus, in steady time and close to the microphone.",
    "line": "Type a longer line, or one with an unusual word in it.",
}
TIMED_OUT = "-# The search ran out of time, so this is the best so far."


class PreviewMenu(Control[discord.ui.Select[discord.ui.View]], template=r"previews"):
    """Plays any candidate, for the one who chose it."""

    async def respond(self, interaction: Interaction) -> None:
        """Send the chosen song's preview."""
        reply, bot = await defer(interaction, private=True), interaction.client
        song = await bot.library.song(int(self.item.values[0]), scope=reply.scope)
        async with bot.jobs.turn(reply):
            preview = await bot.library.preview(song.id, scope=reply.scope)
        text = f"**{escape(song_name(song))}**\n-# {_caption(song, preview)}"
        await reply.show(Card(text, None, [_upload(song, preview)], [open_station_button(song.id, preview.start_s)]))


async def ranking_card(ranking: Ranking, preview: Excerpt | str | None, *, clip: str = "", typed: bool = False) -> Card:
    """`preview` is the best song's, or why there is none. `clip` names the file when a message has several."""
    embed = discord.Embed(colour=COLOURS[ranking.verdict])
    embed.title, lines = _headline(ranking)
    if ranking.verdict != "match":
        tip = TIPS["line" if typed else "voice" if ranking.lone_voice else "clip"]
        lines.append(f"\n**Tip:** {escape(ranking.advice, LONGEST_FIELD) if ranking.advice else tip}")
    if ranking.timed_out:
        lines.append(TIMED_OUT)
    embed.description = "\n".join(lines)
    if clip:
        embed.set_author(name=shorten(one_line(clip), LONGEST_TITLE))
    if ranking.medley:
        embed.add_field(name="Medley", value=_medley(ranking.medley), inline=False)
    if not ranking.matches:
        return Card(embed=embed)

    best, uploads, notes = ranking.matches[0], [], []
    embed.add_field(name="Top ten", value=_top_ten(ranking.matches), inline=False)
    if ranking.overlay:
        uploads.append(Upload(PICTURE, await asyncio.to_thread(pitch_picture, ranking.overlay)))
        embed.set_image(url=f"attachment://{PICTURE}")
        notes.append("Your pitch, over the melody of number 1.")
    if isinstance(preview, Excerpt):
        uploads.append(_upload(best.song, preview))
        notes.append(_caption(best.song, preview))
    elif preview:
        notes.append(f"No preview: {shorten(one_line(preview), LONGEST_TITLE)}")
    if notes:
        embed.set_footer(text=" ".join(notes))
    items: list[discord.ui.Item[Any]] = [_menu(ranking.matches)]
    if ranking.verdict != "none":
        items.append(open_station_button(best.song.id, max(best.offset_s, 0)))
    return Card("", embed, uploads, items)


def _headline(ranking: Ranking) -> tuple[str, list[str]]:
    if ranking.verdict == "none" or not ranking.matches:
        return "No match", ["Nothing in the library fits well. The song may not have been added yet."]
    best = ranking.matches[0]
    title = escape(best.song.title, LONGEST_TITLE - len("Maybe: "))
    lines = [f"by {escape(best.song.artist)}"] if best.song.artist else []
    if ranking.verdict == "match":
        lines.append(f"**{percent(best.confidence)} sure:** {heard(best)}")
    else:
        title = f"Maybe: {title}"
        lines.append(f"**Not sure ({percent(best.confidence)}):** {heard(best)}")
    if best.line:
        lines.append(f"> {escape(best.line)}")
    return title, lines


def _top_ten(matches: Sequence[Match]) -> str:
    return "\n".join(
        f"{rank}. {escape(song_name(match.song), LONGEST_NAME)} · {percent(match.confidence)}"
        for rank, match in enumerate(matches, 1)
    )


def _medley(parts: Sequence[Match]) -> str:
    room = max(LONGEST_FIELD // len(parts) - len("`00:00–00:00` \n"), 12)
    lines = (f"`{span(part.clip_start_s, part.clip_end_s)}` {escape(song_name(part.song), room)}" for part in parts)
    return shorten("\n".join(lines), LONGEST_FIELD)


def _menu(matches: Sequence[Match]) -> PreviewMenu:
    options = [
        discord.SelectOption(
            label=shorten(f"{rank}. {one_line(song_name(match.song))}", LONGEST_CHOICE),
            description=shorten(f"{percent(match.confidence)}, {heard(match)}", LONGEST_CHOICE),
            value=str(match.song.id),
        )
        for rank, match in enumerate(matches, 1)
    ]
    return PreviewMenu(discord.ui.Select(custom_id="previews", placeholder="Play a preview", options=options, row=0))


def _caption(song: Song, preview: Excerpt) -> str:
    kind = "the chorus" if preview.kind == "chorus" else "a highlight"
    played = "" if song.has_audio else ", played from its notes"
    return f"Preview: {kind}, {span(preview.start_s, preview.end_s)}{played}."


def _upload(song: Song, preview: Excerpt) -> Upload:
    """Discord's player shows the file's name, so it is as much of the title as ASCII can say."""
    stem = "-".join(re.findall("[a-z0-9]+", fold(song.title)))[:60].strip("-")
    return Upload(f"{stem or 'preview'}.mp3", preview.mp3)
