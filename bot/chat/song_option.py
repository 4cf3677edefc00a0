"""A slash option that names a library song: its autocomplete, and reading what came back."""

import re
from contextlib import suppress

from discord.app_commands import Choice

from bot.chat.access import scope_of
from bot.chat.client import Interaction
from bot.chat.views.card import LONGEST_CHOICE
from bot.chat.views.markdown import escape, one_line, shorten
from bot.errors import RequestError
from bot.wording.phrases import song_name
from engine import Song, SongNotFoundError, fold

MOST_CHOICES = 25


async def song_choices(interaction: Interaction, current: str) -> list[Choice[str]]:
    """Autocomplete over every song that can be seen from here."""
    return _choices(await _search(interaction, current, own=False))


async def own_song_choices(interaction: Interaction, current: str) -> list[Choice[str]]:
    """Autocomplete over the songs that this server added."""
    return _choices(await _search(interaction, current, own=True))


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
    exact = [song for song in songs if fold(value.strip()) in (fold(song.title), fold(_label(song)))]
    if len(exact or songs) == 1:
        return (exact or songs)[0]
    if songs:
        raise RequestError(f"Several songs fit “{escape(value)}”. Pick one from the list that appears as you type.")
    raise RequestError(f"No song here fits “{escape(value)}”. `/library list` shows what there is.")


async def _search(interaction: Interaction, typed: str, *, own: bool) -> list[Song]:
    # Run again from its history, a command comes with the label of the choice in place of its value.
    query = typed.partition(" – ")[0].removesuffix("…")
    return await interaction.client.library.songs(query, scope=scope_of(interaction), own=own, limit=MOST_CHOICES)


def _choices(songs: list[Song]) -> list[Choice[str]]:
    return [Choice(name=_label(song), value=f"#{song.id}") for song in songs]


def _label(song: Song) -> str:
    return shorten(one_line(song_name(song)), LONGEST_CHOICE) or f"#{song.id}"
