"""The autocomplete of a slash option that names a library song. `Songs.chosen` reads what comes back."""

from discord.app_commands import Choice

from bot.chat.access import scope_of
from bot.chat.client import Interaction


async def song_choices(interaction: Interaction, current: str) -> list[Choice[str]]:
    """Over every song that can be seen from here."""
    return await _suggestions(interaction, current, own=False)


async def own_song_choices(interaction: Interaction, current: str) -> list[Choice[str]]:
    """Over the songs that this server added."""
    return await _suggestions(interaction, current, own=True)


async def _suggestions(interaction: Interaction, typed: str, *, own: bool) -> list[Choice[str]]:
    songs = await interaction.client.app.songs.suggestions(scope_of(interaction), typed, own=own)
    return [Choice(name=label, value=f"#{song.id}") for song, label in songs]
