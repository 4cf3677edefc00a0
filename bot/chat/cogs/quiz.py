"""`/quiz`, with one game at a time in a channel."""

import asyncio
from typing import Any, cast

import discord
from discord import app_commands
from discord.ext import commands
from discord.ui import Button

from bot.app.quiz import Kind
from bot.chat.access import for_servers, require_manager
from bot.chat.channels import can_post_in, permissions_in, require_admitted, require_bot_user
from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import Reply, defer
from bot.chat.quiz_game import TOO_LATE, Game
from bot.chat.song_option import tag_choices
from bot.chat.views.control import Control
from bot.chat.views.markdown import bold
from bot.errors import BusyError, RequestError
from bot.wording.languages import tr
from engine import Song

GAMES_PER_WORKER = 10


class Quiz(commands.Cog):
    """Keeps each channel's game."""

    def __init__(self, bot: Sabi) -> None:
        self.bot = bot
        self.games: dict[int, Game] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    @app_commands.command(description="Play a round of naming, or humming, the library's songs")
    @for_servers
    @app_commands.describe(
        kind="Name a song from its chorus or its intro, or hum the song that is named",
        questions="How many",
        search="Only the songs whose title or artist has this in it",
        tag="Only the songs with this tag",
    )
    @app_commands.autocomplete(tag=tag_choices)
    async def quiz(
        self,
        interaction: Interaction,
        kind: Kind = "chorus",
        questions: app_commands.Range[int, 1, 20] = 5,
        search: app_commands.Range[str, 1, 100] = "",
        tag: str = "",
    ) -> None:
        """Start a round here."""
        require_bot_user(interaction)
        channel, reply = interaction.channel, await defer(interaction)
        may_post = can_post_in(channel) and permissions_in(channel).attach_files
        if not may_post or not isinstance(channel, discord.abc.Messageable):
            raise RequestError("For a quiz, Sabi needs the Send Messages and Attach Files permissions here.")
        await require_admitted(channel)
        songs = await self.bot.app.quiz.draw(reply.asker, search, tag)
        if channel.id in self.games:
            raise RequestError("A quiz is already running in this channel.")
        if len(self.games) >= GAMES_PER_WORKER * self.bot.jobs.slots:
            raise BusyError("Sabi is running as many quizzes as it can. Try again later.")
        self.games[channel.id] = Game(self.bot, reply, channel, kind, interaction.id)
        self._tasks.add(task := asyncio.create_task(self._play(channel.id, reply, songs, questions)))
        task.add_done_callback(self._tasks.discard)

    async def cog_unload(self) -> None:
        """Drop the games when the bot stops."""
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _play(self, channel: int, opening: Reply, songs: list[Song], count: int) -> None:
        try:
            await opening.say(tr("<@{person}> has started a quiz. Anyone can play.", person=opening.person))
            await self.games[channel].play(songs, count)
        except Exception as error:
            await opening.another().fail(error)
        finally:
            del self.games[channel]


class QuizButton(Control[Button[Any]], template=r"quiz:(?P<session>\d+):(?P<number>\d+):(?P<place>\d|stop)"):
    """A choice, or Stop."""

    async def respond(self, interaction: Interaction) -> None:
        """Take an answer, in private."""
        game = cast(Quiz, interaction.client.get_cog(Quiz.__name__)).games.get(interaction.channel_id or 0)
        if game is None or game.session != int(self.fields["session"]):
            raise RequestError(TOO_LATE)
        if self.fields["place"] != "stop":
            chosen = game.choose(interaction.user.id, int(self.fields["number"]), int(self.fields["place"]))
            await (await defer(interaction, private=True)).say(tr("You chose {song}.", song=bold(chosen)))
            return
        reply = await defer(interaction, private=True)
        if reply.person != game.host:
            await require_manager(interaction)
        game.stop()
        await reply.say(tr("The quiz is stopped."))


async def setup(bot: Sabi) -> None:
    """Add the command and its controls."""
    await bot.add_cog(Quiz(bot))
    bot.add_dynamic_items(QuizButton)
