"""The Discord client: what every cog shares, and getting ready to connect."""

import hashlib
import importlib
import json
import logging
import pkgutil
import sys
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Any

import discord
from discord import app_commands
from discord.ext import commands

from bot.app import App
from bot.chat import cogs
from bot.chat.timing import Timing
from bot.chat.translator import Translator
from bot.service.jobs import Jobs
from bot.service.logins import require_login
from bot.service.logs import log_failure
from bot.service.metrics import Metrics
from bot.settings import Settings
from bot.wording.languages import speak
from engine import EVERYWHERE

if TYPE_CHECKING:
    from engine import Library

_log = logging.getLogger(__name__)

SYNCED_COMMANDS = "synced commands"


class _Tree(app_commands.CommandTree["Sabi"]):
    async def interaction_check(self, interaction: "Interaction", /) -> bool:
        speak(interaction.locale)
        await self.client.jobs.enter()
        return True


class Sabi(commands.AutoShardedBot):
    """The bot, on a library that its caller opens and closes."""

    def __init__(self, settings: Settings, library: "Library", timing: Timing | None = None) -> None:
        self.settings, self.library, self.timing = settings, library, timing or Timing()
        self.metrics = Metrics()
        self.jobs = Jobs(settings, self.metrics)
        self.app = App(settings, library, self.jobs)
        self.takers: dict[int, Callable[[discord.Message], Awaitable[None]]] = {}
        """By a message's id: what takes the clips that are sent in reply to it, in place of a search."""
        self.joining: set[int] = set()
        """The servers in which it is starting to play, or is listening."""
        self._wanted = discord.Intents(guilds=True, messages=True, voice_states=True)
        super().__init__(
            commands.when_mentioned,
            help_command=None,
            tree_cls=_Tree,
            intents=self._wanted,
            allowed_mentions=discord.AllowedMentions.none(),
            allowed_installs=app_commands.AppInstallationType(guild=True, user=False),
            max_messages=None,
            shard_count=settings.shard_count,
        )
        self.shard_ids = list(settings.shard_ids) if settings.shard_ids else None

    @property
    def leads(self) -> bool:
        """Whether this process does what only one of those on a library should: it is the one with shard 0."""
        return not self.shard_ids or 0 in self.shard_ids

    @property
    def connected(self) -> bool:
        """Whether every shard of this process is up."""
        return self.is_ready() and not any(shard.is_closed() for shard in self.shards.values())

    def serves(self, scope: int) -> bool:
        """Whether a server's events come to this process."""
        return not self.shard_ids or (scope >> 22) % (self.shard_count or 1) in self.shard_ids

    async def setup_hook(self) -> None:
        """Runs between logging in and connecting."""
        # Asking for this intent while its switch in the portal is off would close the gateway.
        flags = self.application_flags
        self._wanted.message_content = flags.gateway_message_content or flags.gateway_message_content_limited
        if self.application and self.application.user_integration_config:  # The portal's User Install switch.
            self.tree.allowed_installs.user = True
            self.tree.allowed_contexts = app_commands.AppCommandContext(
                guild=True, dm_channel=True, private_channel=True
            )
        await self.tree.set_translator(Translator())
        for module in pkgutil.iter_modules(cogs.__path__, f"{cogs.__name__}."):
            if setup := getattr(importlib.import_module(module.name), "setup", None):
                await setup(self)
        if self.leads:
            try:
                await self._sync_if_changed()
            except discord.HTTPException as error:  # The commands of the last start mostly still work.
                log_failure("Registering the commands", error)

    async def before_identify_hook(self, shard_id: int | None, *, initial: bool = False) -> None:
        """Runs before each login of a shard. Those at the start have been waited for already."""
        await super().before_identify_hook(shard_id, initial=initial)
        if shard_id in self.shards:
            await require_login(self)

    async def on_message(self, message: discord.Message, /) -> None:
        """There are no prefix commands to look for."""

    async def on_error(self, event_method: str, /, *args: Any, **kwargs: Any) -> None:  # noqa: ANN401
        """Log a listener's failure without its text."""
        if error := sys.exception():
            log_failure(event_method, error)

    async def _sync_if_changed(self) -> None:
        """Discord allows 200 command creations a day, which a bot in a restart loop would use up."""
        own = self.tree.get_commands()
        described = [await each.get_translated_payload(self.tree, Translator()) for each in own]
        digest = hashlib.sha256(json.dumps(described).encode()).hexdigest()
        preferences, application = self.library.preferences, self.application_id or 0
        if await preferences.get(EVERYWHERE, SYNCED_COMMANDS, application) == digest and {
            each.name for each in await self.tree.fetch_commands()
        } == {each.name for each in own}:
            return
        await self.tree.sync()
        await preferences.set(EVERYWHERE, SYNCED_COMMANDS, digest, application)
        _log.info("Registered %d commands with Discord.", len(own))


Interaction = discord.Interaction[Sabi]
