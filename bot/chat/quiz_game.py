"""One round of a quiz in a channel. It lives in memory, and ends with the bot."""

import asyncio
import time
from collections import Counter
from contextlib import aclosing

import discord

from bot.app.quiz import Kind, Question
from bot.chat.attachments import clips_in
from bot.chat.client import Sabi
from bot.chat.delivery import ChannelReply, Reply, reply_to
from bot.chat.downloads import Attached
from bot.chat.views.quiz import question_card, scoreboard_card, solution_card
from bot.chat.voice_messages import follow_with_voice
from bot.errors import RequestError
from bot.wording.languages import tr
from engine import Song

TOO_LATE = "That question is over."


class Game:
    """`session` tells its buttons from those of earlier games."""

    def __init__(self, bot: Sabi, opening: Reply, channel: discord.abc.Messageable, kind: Kind, session: int) -> None:
        self.host, self.session, self.stopped = opening.person, session, False
        self._bot, self._scope, self._channel, self._kind = bot, opening.scope, channel, kind
        self._scores: Counter[int] = Counter()
        self._number, self._asked_at = 0, 0.0
        self._question: Question | None = None
        self._waiting: asyncio.Task[None] | None = None
        self._hums: set[asyncio.Task[object] | None] = set()

    async def play(self, songs: list[Song], count: int) -> None:
        """Ask until the round is over, is stopped, or has two questions in a row that nobody answers."""
        unanswered = 0
        async with aclosing(self._bot.app.quiz.questions(self._scope, songs, self._kind)) as each:
            while self._number < count and unanswered < 2 and not self.stopped:
                if (question := await anext(each, None)) is None:
                    break
                await self._ask(question, min(count, len(songs)))
                unanswered = 0 if question.marks else unanswered + 1
        await self._message().show(scoreboard_card(self._scores))

    def stop(self) -> None:
        """Close the open question, and ask no more."""
        self.stopped = True
        if self._waiting:
            self._waiting.cancel()

    def choose(self, person: int, number: int, place: int) -> Song:
        """Take a person's one answer to a question, and return what they chose."""
        if self._question is None or number != self._number:
            raise RequestError(TOO_LATE)
        return self._question.choose(person, place, (time.monotonic() - self._asked_at) / self._bot.timing.choosing_s)

    async def _ask(self, question: Question, count: int) -> None:
        self._number, self._question = self._number + 1, question
        reply, humming = self._message(), self._kind == "hum"
        seconds, heading = (
            self._bot.timing.humming_s if humming else self._bot.timing.choosing_s,
            tr("Question {number} of {count}", number=self._number, count=count),
        )
        state, ends_at = f"{self.session}:{self._number}", discord.utils.utcnow().timestamp() + seconds
        self._asked_at = time.monotonic()
        await reply.show(question_card(heading, question, self._kind, state, ends_at))
        self._asked_at, self.stopped = time.monotonic(), self.stopped or not reply.message_id
        if humming:
            self._bot.takers[reply.message_id or 0] = self._take_hum
        else:
            await follow_with_voice(self._bot, reply, question.excerpt)
        try:
            self._waiting = asyncio.create_task(asyncio.sleep(0 if self.stopped else seconds))
            await asyncio.gather(self._waiting, return_exceptions=True)
        finally:
            self._question = None
            self._bot.takers.pop(reply.message_id or 0, None)
        await asyncio.gather(*filter(None, self._hums))  # Those that came in time still count.
        self._scores.update(question.marks)
        await reply.show(solution_card(heading, question))

    async def _take_hum(self, post: discord.Message) -> None:
        bot, reply, question, clip = self._bot, reply_to(post), self._question, clips_in(post)[0]
        self._hums.add(task := asyncio.current_task())
        try:
            if question is None:
                raise RequestError(TOO_LATE)
            marks = await bot.app.quiz.mark_hum(reply.asker, question, Attached(clip))
            await reply.say(tr("That scores **{marks}** of 100.", marks=marks))
        except Exception as error:
            await reply.fail(error)
        finally:
            self._hums.discard(task)

    def _message(self) -> ChannelReply:
        return ChannelReply(self._channel, self.host, self._scope)
