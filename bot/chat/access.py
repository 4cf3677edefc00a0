"""Where a request came from, and with what rights."""

from typing import TypeVar

import discord
from discord import app_commands

from bot.app import Asker
from bot.chat.client import Interaction
from engine import EVERYWHERE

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


def asker_of(interaction: Interaction) -> Asker:
    """The person, with their rights as Discord worked them out for this very interaction."""
    member, allowed = interaction.user, interaction.permissions
    if not isinstance(member, discord.Member):
        return Asker(member.id, scope_of(interaction))
    roles = frozenset(role.id for role in member.roles)
    return Asker(member.id, scope_of(interaction), allowed.manage_guild or allowed.administrator, roles)


async def require_manager(interaction: Interaction) -> int:
    """The scope that this person may change. Raises `RightsError` if there is none."""
    await interaction.client.app.rights.require_manager(asker := asker_of(interaction))
    return asker.scope
