"""A slash option that names a library song: its autocomplete, and reading what came back."""

import re
from contextlib import suppress

from discord.app_commands import Choice

from bot.chat.access import scope_of
from bot.chat.client import Interaction
from bot.chat.views.card import LONGEST_CHOICE
from bot.chat.views.markdown import escape, one_line, shorten
from bot.errors import RequestError
from bot.wording.languages import tr
from bot.wording.phrases import clock, song_name
from engine import EVERYWHERE, Song, SongNotFoundError, fold

MOST_CHOICES = 25
SUGGESTED = 3
MEANT, CLEAR_LEAD = 0.82, 0.05  # The likeness of a name with a slip or two, and its margin over the next.


async def song_choices(interaction: Interaction, current: str) -> list[Choice[str]]:
    """Autocomplete over every song that can be seen from here."""
    return await _suggestions(interaction, current, own=False)


async def own_song_choices(interaction: Interaction, current: str) -> list[Choice[str]]:
    """Autocomplete over the songs that this server added."""
    return await _suggestions(interaction, current, own=True)


async def chosen_song(interaction: Interaction, value: str, *, own: bool = False) -> Song:
    """The song that was picked from the list, or else the only one that fits what was typed.

    With `own`, the server's own songs are looked at first.
    """
    if picked := re.fullmatch(r"#([0-9]{1,18})", value.strip()):
        with suppress(SongNotFoundError):  # It may also be a title, such as "#1".
            song = await interaction.client.library.song(int(picked[1]), scope=scope_of(interaction))
            if not song.kept:  # Someone's attached file opens only from the buttons that they were given.
                return song
    songs = await _search(interaction, value, own=own)
    if own and not songs:
        songs = await _search(interaction, value, own=False)
    typed = fold(value.strip())
    exact = [song for song, label in _labelled(songs) if typed in (fold(song.title), fold(label))]
    if len(exact or songs) == 1:
        return (exact or songs)[0]
    if songs:
        raise RequestError(f"Several songs fit “{escape(value)}”. Pick one from the list that appears as you type.")
    similar = await interaction.client.library.similar_songs(
        _query(value), scope=scope_of(interaction), limit=SUGGESTED
    )
    best, second = [*(likeness for _, likeness in similar), 0, 0][:2]
    if best >= MEANT and best - second >= CLEAR_LEAD and not own:  # Nothing is changed or removed on a guess.
        return similar[0][0]
    if similar:
        names = " or ".join(f"**{escape(song_name(song), 100)}**" for song, _ in similar)
        raise RequestError(f"No song here is called “{escape(value)}”. Did you mean {names}?")
    in_server = scope_of(interaction) != EVERYWHERE
    where = tr("`/library list` shows what there is.") if in_server else tr("Here, only the shared songs are searched.")
    raise RequestError(f"No song here fits “{escape(value)}”. {where}")


async def _suggestions(interaction: Interaction, typed: str, *, own: bool) -> list[Choice[str]]:
    songs = await _search(interaction, typed, own=own)
    if not songs:
        similar = await interaction.client.library.similar_songs(_query(typed), scope=scope_of(interaction), own=own)
        songs = [song for song, _ in similar]
    return [Choice(name=label, value=f"#{song.id}") for song, label in _labelled(songs)]


async def _search(interaction: Interaction, typed: str, *, own: bool) -> list[Song]:
    return await interaction.client.library.songs(
        _query(typed), scope=scope_of(interaction), own=own, limit=MOST_CHOICES
    )


def _query(typed: str) -> str:
    """Run again from its history, a command comes with the label of the choice in place of its value."""
    return re.split(" – | · ", typed)[0].removesuffix("…")


def _labelled(songs: list[Song]) -> list[tuple[Song, str]]:
    """Songs of one name are told apart by their lengths and files."""
    names = [shorten(one_line(song_name(song)), LONGEST_CHOICE) or f"#{song.id}" for song in songs]
    return [
        (song, name if names.count(name) == 1 else f"{shorten(name, 55)} · {clock(song.duration_s)} · {_file(song)}")
        for song, name in zip(songs, names, strict=True)
    ]


def _file(song: Song) -> str:
    name = one_line(song.source)
    return name if len(name) <= 15 else f"…{name[-14:]}"
