"""Gives Discord the commands' descriptions in each language. Their names stay as the docs have them."""

import discord
from discord import app_commands
from discord.app_commands import TranslationContextLocation as Place

from bot.wording.languages import translation

NAMES = (Place.command_name, Place.group_name, Place.parameter_name)


class Translator(app_commands.Translator):
    """From the catalogues."""

    async def translate(
        self, string: app_commands.locale_str, locale: discord.Locale, context: app_commands.TranslationContextTypes
    ) -> str | None:
        """A message menu's name is its only text."""
        typed = context.location in NAMES and not isinstance(context.data, app_commands.ContextMenu)
        return None if typed else translation(string.message, str(locale))
