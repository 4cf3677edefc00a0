"""The answer to a clip or a line: the song, how sure, the others that have a chance, and a menu of the top ten."""

import asyncio
from collections.abc import Iterator
from itertools import islice
from typing import Any

import discord

from bot.chat.client import Interaction
from bot.chat.delivery import defer
from bot.chat.views.card import LONGEST_CHOICE, LONGEST_FIELD, LONGEST_TITLE, Card, Upload
from bot.chat.views.control import Control
from bot.chat.views.markdown import bold, escape
from bot.chat.views.station import open_station_button, voice_button
from bot.pictures.pitch import pitch_picture
from bot.wording.file_names import upload_name
from bot.wording.languages import tr, tr_error
from bot.wording.phrases import counted, has_a_chance, heard, percent, release, song_name, span
from bot.wording.text import one_line, shorten
from bot.wording.tips import Asked, tip
from engine import Excerpt, Ranking, Song, cue_sheet, track_list

COLOURS = {"match": 0x2E9E6B, "maybe": 0xE0A030, "none": 0x80848E}
LONGEST_NAME = 84  # Ten lines with a rank and a percentage fill a field.
PICTURE, COVER = "pitch.png", "cover.jpg"
PROBABLE = 0.8
LISTED_SPANS = 12  # More go only into the track list.
LONG_MIX_S = 300.0  # A medley of this length gets a track list and a cue sheet.
WORTH_PLACING_S = 15.0  # With so much else in a clip, the answer says where its one song is.
TIMED_OUT = "-# The search ran out of time, so this is the best so far."


class PreviewMenu(Control[discord.ui.Select[discord.ui.View]], template=r"previews"):
    """Plays any candidate, for the one who chose it. A value is a song's id, and for a hum the second that matched."""

    async def respond(self, interaction: Interaction) -> None:
        """Send the chosen song's preview, or its passage."""
        reply, bot = await defer(interaction, private=True), interaction.client
        song_id, _, second = self.item.values[0].partition(":")
        song, preview = await bot.app.stations.preview(reply.asker, int(song_id), int(second) if second else None)
        text = f"{bold(song)}\n-# {_caption(song, preview)}"
        buttons = [open_station_button(song.id, preview.start_s), voice_button(song.id, preview)]
        await reply.show(Card(text, None, [Upload(upload_name(song), preview.mp3)], buttons))


async def ranking_card(
    ranking: Ranking,
    preview: Excerpt | str | None,
    *,
    clip: str = "",
    typed: bool = False,
    asked: Asked | None = None,
    cover: bytes | None = None,
    file_name: str = "recording",
) -> Card:
    """`preview` and `cover` are the best song's. `clip` names the file when a message has several."""
    embed = discord.Embed(colour=COLOURS[ranking.verdict])
    embed.title, lines = _headline(ranking)
    if ranking.verdict != "match" or ranking.advice:
        advice = tip(ranking, asked or Asked(line="" if typed else None))
        lines.append(tr("\n**Tip:** {advice}", advice=escape(tr_error(advice), LONGEST_FIELD)))
    if ranking.timed_out:
        lines.append(tr(TIMED_OUT))
    embed.description = "\n".join(lines)
    if clip:
        embed.set_author(name=shorten(one_line(clip), LONGEST_TITLE))
    for name, value in _lists(ranking):
        embed.add_field(name=name, value=shorten(value, LONGEST_FIELD), inline=False)
    if not ranking.matches:
        return Card(embed=embed)

    best, uploads, notes = ranking.matches[0], [], []
    if cover and not _is_medley(ranking):
        uploads.append(Upload(COVER, cover))
        embed.set_thumbnail(url=f"attachment://{COVER}")
    if ranking.overlay and ranking.verdict != "none":
        uploads.append(Upload(PICTURE, await asyncio.to_thread(pitch_picture, ranking.overlay)))
        embed.set_image(url=f"attachment://{PICTURE}")
        notes.append(tr("Your pitch, over the song's melody."))
    if isinstance(preview, Excerpt):
        uploads.append(Upload(upload_name(best.song), preview.mp3))
        notes.append(_caption(best.song, preview))
    elif preview:
        notes.append(tr("No preview: {preview}", preview=shorten(one_line(preview), LONGEST_TITLE)))
    if len(ranking.medley) > LISTED_SPANS or (ranking.medley and ranking.clip_s >= LONG_MIX_S):
        uploads.append(Upload("track-list.txt", track_list(ranking.timeline).encode()))
        uploads.append(Upload("tracks.cue", cue_sheet(ranking.timeline, file_name).encode("utf-8-sig")))
    if notes:
        embed.set_footer(text=" ".join(notes))
    items: list[discord.ui.Item[Any]] = [_menu(ranking)]
    if ranking.verdict != "none":
        items.append(open_station_button(best.song.id, max(best.offset_s, 0)))
    if isinstance(preview, Excerpt):
        items.append(voice_button(best.song.id, preview))
    return Card("", embed, uploads, items)


def outside_button(asker: int) -> discord.ui.Item[Any]:
    """A button that says what it sends, and to whom."""
    return discord.ui.Button(label=tr("Send 12 s of it to AudD"), emoji="🌐", custom_id=f"outside:{asker}", row=3)


def _is_medley(ranking: Ranking) -> bool:
    return len({part.song.id for part in ranking.medley}) > 1


def _are_guesses(ranking: Ranking) -> bool:
    """With no match on a hum, a person finds their song by reading down the list."""
    return ranking.verdict == "none" and bool(ranking.matches) and ranking.lone_voice and not ranking.advice


def _headline(ranking: Ranking) -> tuple[str, list[str]]:
    if _are_guesses(ranking):
        return tr("Best guesses"), [tr("No tune fits well. Choose one in the menu to hear the part that came closest.")]
    if ranking.verdict == "none" or not ranking.matches:
        return tr("No match"), [tr("Nothing in the library fits well. The song may not have been added yet.")]
    if _is_medley(ranking):
        return tr("A medley of {count}", count=counted(len({part.song.id for part in ranking.medley}), "song")), []
    best = ranking.matches[0]
    title = escape(best.song.title, LONGEST_TITLE - len("Probably: "))
    about = [best.song.artist and tr("by {artist}", artist=escape(best.song.artist)), escape(release(best.song))]
    lines = [" · ".join(filter(None, about))] if any(about) else []
    if ranking.verdict == "match":
        lines.append(tr("**{percent} sure:** {heard}", percent=percent(best.confidence), heard=heard(best)))
    else:
        title = (
            tr("Probably: {title}", title=title) if best.confidence >= PROBABLE else tr("Maybe: {title}", title=title)
        )
        lines.append(tr("**{percent} likely:** {heard}", percent=percent(best.confidence), heard=heard(best)))
    if best.line:
        lines.append(f"> {escape(best.line)}")
    if best.line and best.line_transcribed:
        lines.append(tr("-# That is how Sabi heard the recording. The real words may differ."))
    return title, lines


def _lists(ranking: Ranking) -> Iterator[tuple[str, str]]:
    """The heading and the rows of each list that has something to say."""
    spans = ranking.medley or ranking.timeline
    if ranking.medley or any(ranking.clip_s - one.clip_end_s + one.clip_start_s >= WORTH_PLACING_S for one in spans):
        more = (
            [tr("and {count} more, in the track list", count=len(spans) - LISTED_SPANS)]
            if len(spans) > LISTED_SPANS
            else []
        )
        rows = (f"`{span(one.clip_start_s, one.clip_end_s)}` {escape(song_name(one.song), 56)}" for one in spans)
        yield tr("In your clip"), "\n".join([*islice(rows, LISTED_SPANS), *more])
    if _are_guesses(ranking):
        yield tr("Guesses"), "\n".join(f"{rank}. {_name(one.song)}" for rank, one in enumerate(ranking.matches, 1))
        return
    if ranking.verdict != "none" and ranking.matches and not _is_medley(ranking) and ranking.matches[0].versions:
        versions = (_name(song) + (f" · {song.year}" if song.year else "") for song in ranking.matches[0].versions)
        yield tr("Versions, the original first"), "\n".join(versions)
    listed = {one.song.id for one in (*spans, *ranking.matches[: ranking.verdict != "none"])}
    others = [
        f"{_name(one.song)} · {percent(one.confidence)}"
        for one in ranking.matches
        if has_a_chance(one) and one.song.id not in listed and not ranking.advice
    ]
    if others:
        yield tr("Closest") if ranking.verdict == "none" else tr("Could also be"), "\n".join(others)


def _name(song: Song) -> str:
    return escape(song_name(song), LONGEST_NAME)


def _menu(ranking: Ranking) -> PreviewMenu:
    options = [
        discord.SelectOption(
            label=shorten(f"{rank}. {one_line(song_name(match.song))}", LONGEST_CHOICE),
            description=shorten(f"{percent(match.confidence)}, {heard(match)}", LONGEST_CHOICE)
            if has_a_chance(match) and not (ranking.verdict == "none" and ranking.advice)
            else None,
            value=f"{match.song.id}:{int(match.offset_s)}" if match.method == "melody" else str(match.song.id),
        )
        for rank, match in enumerate(ranking.matches, 1)
    ]
    placeholder = (
        tr("Hear the part that matched") if ranking.matches[0].method == "melody" else tr("Top ten: play a preview")
    )
    return PreviewMenu(discord.ui.Select(custom_id="previews", placeholder=placeholder, options=options, row=0))


def _caption(song: Song, preview: Excerpt) -> str:
    kind = {"chorus": tr("the chorus"), "highlight": tr("a highlight"), "section": tr("the part that matched")}[
        preview.kind
    ]
    played = "" if song.has_audio else tr(", played from its notes")
    return tr("Preview: {kind}, {times}{played}.", kind=kind, times=span(preview.start_s, preview.end_s), played=played)
