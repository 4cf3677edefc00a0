"""Answers every command that raises."""

from discord import app_commands

from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import answer_error
from bot.errors import RequestError


async def _answer(interaction: Interaction, error: app_commands.AppCommandError) -> None:
    cause: Exception = error
    if isinstance(error, app_commands.CommandInvokeError):
        cause = error.original
    elif isinstance(error, app_commands.CommandNotFound | app_commands.CommandSignatureMismatch):
        cause = RequestError("That command has changed. Reload Discord and try again.")
    elif isinstance(error, app_commands.TransformerError):  # An archived thread is not in the cache.
        cause = RequestError("Sabi cannot see that channel or thread. Run the command inside it.")
    await answer_error(interaction, cause)


async def setup(bot: Sabi) -> None:
    """Take over the command tree's errors."""
    bot.tree.error(_answer)
