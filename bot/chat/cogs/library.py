"""`/library` and the message menus that add to it."""

from dataclasses import replace

import discord
from discord import app_commands
from discord.ext import commands

from bot.app.posted import add_from_post
from bot.chat.access import for_servers, require_manager
from bot.chat.attachments import required_clips
from bot.chat.channels import asker_may_read, require_admitted, require_bot_user
from bot.chat.client import Interaction, Sabi
from bot.chat.cogs.library_names import LONGEST_NAME, Name, NameCommands
from bot.chat.cogs.library_status import StatusCommands
from bot.chat.cogs.library_wanted import WantedCommands
from bot.chat.delivery import Reply, answer_error, defer, sentence_for
from bot.chat.downloads import Attached
from bot.chat.imports import Imports, Source, StopButton, post_of
from bot.chat.linked import LINK, given, pointed_by
from bot.chat.song_option import own_song_choices, song_choices, tag_choices
from bot.chat.views.card import LONGEST_MESSAGE
from bot.chat.views.control import FORM_S
from bot.chat.views.markdown import bold, escape
from bot.chat.views.shelf import (
    LONGEST_SEARCH,
    PageButton,
    RemovalButton,
    added_text,
    page_card,
    removal_card,
    versions_card,
)
from bot.errors import RequestError
from bot.service.schedules import Chores
from bot.wording.languages import tr
from bot.wording.text import one_line, shorten
from engine import Added

OWN_SONG = "One of this server's songs"
MENUS = ("Add to library", "Teach this tune")
RESUME_S = 300.0


@for_servers
class LibraryCommands(
    Chores,
    NameCommands,
    StatusCommands,
    WantedCommands,
    commands.GroupCog,
    group_name="library",
    group_description="This server's songs",
):
    """Anyone may look. Every change checks for a manager, since Discord's own check cannot name a role for us."""

    def __init__(self, bot: Sabi) -> None:
        super().__init__()
        self.bot, self.imports = bot, Imports(bot)
        self.repeat("Resuming imports", self.imports.resume, RESUME_S)

    async def cog_unload(self) -> None:
        """Leave imports for the next start."""
        await super().cog_unload()
        self.imports.suspend()

    @app_commands.command()
    @app_commands.describe(
        file="A recording, a video, or a MIDI or UltraStar file",
        title="Instead of the one in the file's tags or name",
        artist="Instead of the one in the file's tags or name",
        link=LINK,
    )
    async def add(
        self,
        interaction: Interaction,
        file: discord.Attachment | None = None,
        title: Name | None = None,
        artist: Name | None = None,
        link: str | None = None,
    ) -> None:
        """Add a song."""
        reply = await _as_manager(interaction)
        pointed = await given(self.bot, interaction, file, link)
        added = await self.bot.app.songs.add(
            reply.asker, pointed.clips[0], title=title, artist=artist, poster=pointed.poster
        )
        await reply.say(added_text(added))

    @app_commands.command(name="list")
    @app_commands.describe(
        search="Part of a title or an artist",
        own="Leave out the songs that every server shares",
        versions_of="Show this song's covers, live takes and copies instead",
        tag="Only the songs with this tag",
    )
    @app_commands.autocomplete(versions_of=song_choices, tag=tag_choices)
    async def listing(
        self,
        interaction: Interaction,
        search: app_commands.Range[str, 1, LONGEST_SEARCH] = "",
        own: bool = False,
        versions_of: str | None = None,
        tag: str = "",
    ) -> None:
        """Show the songs that can be found here."""
        reply = await defer(interaction, private=True)
        if versions_of is None:
            tag = await self.bot.app.names.tag(reply.scope, tag)
            await reply.show(await page_card(self.bot, reply.scope, one_line(search), own=own, tag=tag))
            return
        song = await self.bot.app.songs.chosen(reply.scope, versions_of)
        versions = await self.bot.app.songs.versions(reply.asker, song.id)
        await reply.show(versions_card(versions, reply.scope))

    @app_commands.command()
    @app_commands.describe(
        song=OWN_SONG,
        title="The new title",
        artist="The new artist, or - for none",
        original="Whether it is the original, which answers put first among its versions",
    )
    @app_commands.autocomplete(song=own_song_choices)
    async def edit(
        self,
        interaction: Interaction,
        song: str,
        title: Name | None = None,
        artist: Name | None = None,
        original: bool | None = None,
    ) -> None:
        """Change a song's title or artist, or mark it as the original."""
        reply = await _as_manager(interaction)
        if title is None and artist is None and original is None:
            raise RequestError("Give a new title, a new artist, or whether it is the original.")
        chosen = await self.bot.app.songs.own(reply.asker, song)
        artist = "" if artist == "-" else artist
        edited = await self.bot.app.songs.edit(reply.asker, chosen.id, title=title, artist=artist, original=original)
        if title is None and artist is None:
            await reply.say(
                tr("{song} is now marked as the original.", song=bold(edited))
                if original
                else tr("{song} is no longer marked as the original.", song=bold(edited))
            )
        else:
            await reply.say(tr("{song} is now {renamed}.", song=bold(chosen), renamed=bold(edited)))

    @app_commands.command()
    @app_commands.describe(song=OWN_SONG)
    @app_commands.autocomplete(song=own_song_choices)
    async def remove(self, interaction: Interaction, song: str) -> None:
        """Remove a song."""
        reply = await _as_manager(interaction)
        await reply.show(removal_card(await self.bot.app.songs.own(reply.asker, song)))

    @app_commands.command()
    @app_commands.describe(
        clip="A recording of you humming or singing the tune",
        title="The name of a new song",
        artist="Who the new song is by",
        song="Or one of this server's songs, to give it another melody",
    )
    @app_commands.autocomplete(song=own_song_choices)
    async def teach(
        self,
        interaction: Interaction,
        clip: discord.Attachment,
        title: Name | None = None,
        artist: Name = "",
        song: str | None = None,
    ) -> None:
        """Teach a tune by singing it."""
        reply = await _as_manager(interaction)
        if (title is None) == (song is None):
            raise RequestError("Give either a title for a new song, or a song that is already here.")
        songs = self.bot.app.songs
        song_id = None if song is None else (await songs.own(reply.asker, song)).id
        await reply.say(
            _taught(await songs.teach(reply.asker, Attached(clip), song_id=song_id, title=title, artist=artist))
        )

    @app_commands.command(name="import-channel")
    @app_commands.describe(channel="Another channel or thread than this one")
    async def import_channel(self, interaction: Interaction, channel: Source | None = None) -> None:
        """Add the audio that has been posted in a channel."""
        reply, here = await _as_manager(interaction), interaction.channel
        require_bot_user(interaction)
        if not isinstance(here, Source):
            raise RequestError("Run this in a text channel or a thread, where the progress can be shown.")
        await require_admitted(channel or here)  # Outside a private thread, it cannot tell who is in it.
        if not await asker_may_read(interaction, channel or here):  # An import shows its audio to the whole server.
            raise RequestError("You can only import a channel whose history you may read yourself.")
        await self.imports.start(channel or here, here, reply.person)
        await reply.say(tr("The import has started. Voice messages, bots and people who opted out are passed over."))

    @app_commands.command()
    @app_commands.describe(role="Leave it out to go back to Manage Server alone")
    async def role(self, interaction: Interaction, role: discord.Role | None = None) -> None:
        """Let a role manage the library and the listening channels."""
        reply = await defer(interaction, private=True)
        if role:
            require_bot_user(interaction)
        await self.bot.app.rights.name_role(reply.asker, role.id if role else None)
        await reply.say(
            tr("People with {role} or Manage Server can now manage Sabi here.", role=role.mention)
            if role
            else tr("Only people with Manage Server can now manage Sabi here.")
        )


class _TuneForm(discord.ui.Modal):
    """A voice message cannot be given to a slash command, so its title is asked for here."""

    def __init__(self, clip: discord.Attachment, singer: int) -> None:
        super().__init__(title=tr("Teach this tune"), timeout=FORM_S)
        self._clip, self._singer = Attached(clip), singer
        self._title = discord.ui.TextInput[_TuneForm](custom_id="title", max_length=LONGEST_NAME)
        self._artist = discord.ui.TextInput[_TuneForm](custom_id="artist", max_length=LONGEST_NAME, required=False)
        self.add_item(discord.ui.Label(text=tr("Title"), component=self._title))
        self.add_item(discord.ui.Label(text=tr("Artist"), component=self._artist))

    async def on_submit(self, interaction: Interaction) -> None:  # type: ignore[override]
        try:
            reply = await _as_manager(interaction)
            added = await interaction.client.app.songs.teach(
                reply.asker, self._clip, title=self._title.value, artist=self._artist.value, singer=self._singer
            )
            await reply.say(_taught(added))
        except Exception as error:
            await answer_error(interaction, error)


async def _add_message(interaction: Interaction, message: discord.Message) -> None:
    reply = await _as_manager(interaction)
    pointed = await pointed_by(interaction.client, interaction, message)
    clips, lines = pointed.clips, []
    for number, clip in enumerate(clips):
        post = replace(post_of(message, number, len(clips)), poster=pointed.poster or message.author.id)
        try:
            line = added_text(await add_from_post(interaction.client.app, reply.asker, clip, post))
        except Exception as error:
            line = f"{escape(clip.name, 60)}: {sentence_for(error)}"
        lines.append(shorten(line, LONGEST_MESSAGE // len(clips) - 1))
    await reply.say("\n".join(lines))


async def _teach_message(interaction: Interaction, message: discord.Message) -> None:
    await require_manager(interaction)
    await interaction.response.send_modal(_TuneForm(required_clips(message)[0], message.author.id))


async def _as_manager(interaction: Interaction) -> Reply:
    reply = await defer(interaction, private=True)
    await require_manager(interaction)
    return reply


def _taught(added: Added) -> str:
    return tr("Learnt the tune of {song}.", song=bold(added.song)) if added.new else added_text(added)


async def setup(bot: Sabi) -> None:
    """Add the commands, the menus and their controls."""
    await bot.add_cog(LibraryCommands(bot))
    for name, callback in zip(MENUS, (_add_message, _teach_message), strict=True):
        bot.tree.add_command(for_servers(app_commands.ContextMenu(name=name, callback=callback)))
    bot.add_dynamic_items(PageButton, RemovalButton, StopButton)
