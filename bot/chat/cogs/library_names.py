"""`/library alias`, `tag`, `rename`, `hide` and `reset`."""

from discord import app_commands
from discord.ext import commands

from bot.chat.access import require_manager
from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import Reply, defer
from bot.chat.song_option import changed_song_choices, song_choices, tag_choices
from bot.chat.views.card import LONGEST_MESSAGE
from bot.chat.views.markdown import bold, escape
from bot.errors import RequestError
from bot.wording.languages import tr
from bot.wording.text import shorten
from engine import Song
from engine.names import LONGEST_TAG, Edit

LONGEST_NAME = 200
Name = app_commands.Range[str, 1, LONGEST_NAME]
Tag = app_commands.Range[str, 1, LONGEST_TAG]
ANY_SONG, SHARED_SONG = "One of this server's songs, or a shared one", "A song that every server shares"


class NameCommands(commands.Cog):
    """Part of the `/library` group. Other servers see none of what these change."""

    bot: Sabi

    @app_commands.command()
    @app_commands.describe(song=ANY_SONG, add="Another name to find it by", remove="An alias to take back")
    @app_commands.autocomplete(song=song_choices)
    async def alias(
        self, interaction: Interaction, song: str, add: Name | None = None, remove: Name | None = None
    ) -> None:
        """Show, add or remove a song's other names."""
        reply, chosen = await self._song_to_change(interaction, song)
        edit = Edit(add_aliases=_given(add), remove_aliases=_given(remove))
        _, names = await self.bot.app.names.edit(reply.asker, chosen.id, edit)
        await reply.say(
            tr("{song} is also found as: {names}", song=bold(chosen), names=_listed(names.aliases))
            if names.aliases
            else tr("{song} has no aliases.", song=bold(chosen))
        )

    @app_commands.command()
    @app_commands.describe(song=ANY_SONG, add="A tag to give it", remove="A tag to take back")
    @app_commands.autocomplete(song=song_choices, add=tag_choices, remove=tag_choices)
    async def tag(self, interaction: Interaction, song: str, add: Tag | None = None, remove: Tag | None = None) -> None:
        """Show, add or remove a song's tags."""
        reply, chosen = await self._song_to_change(interaction, song)
        edit = Edit(add_tags=_given(add), remove_tags=_given(remove))
        _, names = await self.bot.app.names.edit(reply.asker, chosen.id, edit)
        await reply.say(
            tr("{song} has the tags: {names}", song=bold(chosen), names=_listed(names.tags))
            if names.tags
            else tr("{song} has no tags.", song=bold(chosen))
        )

    @app_commands.command()
    @app_commands.describe(song=SHARED_SONG, title="The new title", artist="The new artist, or - for none")
    @app_commands.autocomplete(song=song_choices)
    async def rename(
        self, interaction: Interaction, song: str, title: Name | None = None, artist: Name | None = None
    ) -> None:
        """Give a shared song another name in this server."""
        reply, chosen = await self._song_to_change(interaction, song)
        if title is None and artist is None:
            raise RequestError("Give a new title or a new artist.")
        edit = Edit(title, "" if artist == "-" else artist, locally=True)
        renamed, _ = await self.bot.app.names.edit(reply.asker, chosen.id, edit)
        await reply.say(tr("In this server, {song} is now {renamed}.", song=bold(chosen), renamed=bold(renamed)))

    @app_commands.command()
    @app_commands.describe(song=SHARED_SONG)
    @app_commands.autocomplete(song=song_choices)
    async def hide(self, interaction: Interaction, song: str) -> None:
        """Keep a shared song out of this server's lists, quizzes and answers."""
        reply, chosen = await self._song_to_change(interaction, song)
        await self.bot.app.names.edit(reply.asker, chosen.id, Edit(hidden=True))
        await reply.say(tr("{song} is hidden in this server. `/library reset` shows it again.", song=bold(chosen)))

    @app_commands.command()
    @app_commands.describe(song="A shared song that was renamed or hidden here")
    @app_commands.autocomplete(song=changed_song_choices)
    async def reset(self, interaction: Interaction, song: str) -> None:
        """Show a shared song again, under its own name."""
        reply = await defer(interaction, private=True)
        chosen = await self.bot.app.names.chosen_changed(reply.asker, song)
        shared, _ = await self.bot.app.names.edit(reply.asker, chosen.id, Edit(reset=True))
        await reply.say(tr("This server now has {song} as every other does.", song=bold(shared)))

    async def _song_to_change(self, interaction: Interaction, typed: str) -> tuple[Reply, Song]:
        reply = await defer(interaction, private=True)
        await require_manager(interaction)
        return reply, await self.bot.app.songs.chosen(reply.scope, typed, guess=False)


def _given(name: str | None) -> tuple[str, ...]:
    return () if name is None else (name,)


def _listed(names: tuple[str, ...]) -> str:
    return shorten(" · ".join(map(escape, names)), LONGEST_MESSAGE * 3 // 4)
