"""Which songs a request can see, and who may change them."""

import discord

from bot.chat.client import Interaction
from bot.errors import RequestError
from engine import EVERYWHERE

MANAGER_ROLE = "manager role"


def scope_of(source: Interaction | discord.Message) -> int:
    """The server that a request came from. A DM sees only the songs that are visible everywhere."""
    if isinstance(source, discord.Message):
        return source.guild.id if source.guild else EVERYWHERE
    return source.guild_id or EVERYWHERE


async def require_manager(interaction: Interaction) -> int:
    """The scope that this person may change. Raises `RequestError` without Manage Server or the role that it named."""
    member, scope = interaction.user, scope_of(interaction)
    if scope == EVERYWHERE or not isinstance(member, discord.Member):
        raise RequestError("The library can only be changed from a server.")
    if manages_server(interaction):
        return scope
    role = await interaction.client.library.preferences.get(scope, MANAGER_ROLE)
    if role is not None and (role == scope or member.get_role(role)):  # @everyone has the server's id.
        return scope
    raise RequestError(f"You need the Manage Server permission{f' or the <@&{role}> role' if role else ''} for that.")


def manages_server(interaction: Interaction) -> bool:
    """Whether this person has Manage Server, as Discord worked it out for this very interaction."""
    return interaction.permissions.manage_guild or interaction.permissions.administrator
