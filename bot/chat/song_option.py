"""The autocomplete of a slash option that names a library song or a tag. `Songs.chosen` reads what comes back."""

from discord.app_commands import Choice

from bot.app.songs import LONGEST_LABEL
from bot.chat.access import asker_of, scope_of
from bot.chat.client import Interaction
from bot.errors import RightsError
from bot.wording.text import shorten


async def song_choices(interaction: Interaction, current: str) -> list[Choice[str]]:
    """Over every song that can be seen from here."""
    return await _suggestions(interaction, current, own=False)


async def own_song_choices(interaction: Interaction, current: str) -> list[Choice[str]]:
    """Over the songs that this server added."""
    return await _suggestions(interaction, current, own=True)


async def changed_song_choices(interaction: Interaction, current: str) -> list[Choice[str]]:
    """For a manager, over the shared songs that this server has renamed or hidden."""
    try:
        songs = await interaction.client.app.names.changed(asker_of(interaction), current)
    except RightsError:
        return []
    return [Choice(name=label, value=f"#{song.id}") for song, label in songs]


async def tag_choices(interaction: Interaction, current: str) -> list[Choice[str]]:
    """Over every tag that can be seen from here."""
    tags = await interaction.client.app.names.tags(scope_of(interaction), current)
    return [Choice(name=tag, value=tag) for tag in tags if shorten(tag, LONGEST_LABEL) == tag]


async def _suggestions(interaction: Interaction, typed: str, *, own: bool) -> list[Choice[str]]:
    songs = await interaction.client.app.songs.suggestions(scope_of(interaction), typed, own=own)
    return [Choice(name=label, value=f"#{song.id}") for song, label in songs]
