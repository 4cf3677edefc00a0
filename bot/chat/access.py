"""Which songs a request can see, and who may change them."""

from typing import TypeVar

import discord
from discord import app_commands

from bot.chat.client import Interaction
from bot.errors import RequestError
from engine import EVERYWHERE

MANAGER_ROLE = "manager role"

CommandT = TypeVar("CommandT")


def for_servers(command: CommandT) -> CommandT:
    """Offer a command only in servers that have installed Sabi. What is not ruled out here, the tree would allow."""
    command = app_commands.allowed_contexts(guilds=True, dms=False, private_channels=False)(command)
    return app_commands.allowed_installs(guilds=True, users=False)(app_commands.guild_only(command))


def scope_of(source: Interaction | discord.Message) -> int:
    """The server that a request came from. Outside one that has installed Sabi, only the shared songs are seen."""
    if isinstance(source, discord.Message):
        return source.guild.id if source.guild else EVERYWHERE
    brought_along = source.is_user_integration() and not source.is_guild_integration()
    return EVERYWHERE if brought_along else source.guild_id or EVERYWHERE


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
    if role:
        raise RequestError(f"You need the Manage Server permission or the <@&{role}> role for that.")
    raise RequestError("You need the Manage Server permission for that.")


def manages_server(interaction: Interaction) -> bool:
    """Whether this person has Manage Server, as Discord worked it out for this very interaction."""
    return interaction.permissions.manage_guild or interaction.permissions.administrator
