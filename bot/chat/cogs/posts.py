"""Clips that arrive as messages: by DM, with a mention, or in a listening channel."""

from contextlib import suppress

import discord
from discord.ext import commands

from bot.chat.access import scope_of
from bot.chat.attachments import clips_in
from bot.chat.auto_answers import listens_in, opted_out
from bot.chat.channels import can_post_in
from bot.chat.client import Sabi
from bot.chat.delivery import reply_to
from bot.chat.linked import links_of, pointed_by
from bot.chat.searching import answer_clips, answer_unasked, replied_answer
from bot.wording.languages import speak, tr
from engine import SabiError

HINT = "Send a clip or a voice message and Sabi names the song. `/help` shows the rest."
HIDDEN = "Sabi cannot see the file in that message. Open the message's menu and choose **Apps > Identify song**."


class Posts(commands.Cog):
    """Decides which messages are questions."""

    def __init__(self, bot: Sabi) -> None:
        self.bot = bot

    @commands.Cog.listener()
    async def on_message(self, message: discord.Message) -> None:
        """Answer, unless it is from a bot or meant for others."""
        if message.author.bot or message.webhook_id or message.is_system():
            return
        clips = clips_in(message)
        if clips and message.reference and (taker := self.bot.takers.get(message.reference.message_id or 0)):
            await taker(message)
            return
        asked = message.guild is None or self._addressed(message, has_clips=bool(clips or links_of(message)))
        if not (asked or clips):
            return
        await self.bot.jobs.enter()
        speak(message.guild.preferred_locale if message.guild else "")
        if asked:
            await self._answer(message, clips)
        elif (
            await listens_in(self.bot, scope_of(message), message.channel)
            and not await opted_out(self.bot, message.author.id)
            and can_post_in(message.channel)
        ):
            await answer_unasked(self.bot, message, clips)

    def _addressed(self, message: discord.Message, *, has_clips: bool) -> bool:
        """A reply to one of Sabi's answers mentions it too, and most of those only say thanks."""
        if message.guild and message.guild.self_role in message.role_mentions:  # It looks the same in the picker.
            return True
        if has_clips and replied_answer(self.bot, message):
            return True
        me = self.bot.user
        return me is not None and me in message.mentions and (has_clips or me.id in message.raw_mentions)

    async def _answer(self, message: discord.Message, clips: list[discord.Attachment]) -> None:
        if not can_post_in(message.channel):
            with suppress(discord.HTTPException):  # The answer itself could name the server's songs, so it stays.
                await message.author.send(
                    tr("Sabi may not post in <#{channel}>. Use `/identify` there.", channel=message.channel.id)
                )
            return
        pointed_to = None if clips or links_of(message) else await _replied_to(message)
        source, reply = pointed_to if pointed_to and pointed_to.author != self.bot.user else message, reply_to(message)
        if clips_in(source) or links_of(source):
            try:
                pointed = await pointed_by(self.bot, message, source)
            except SabiError as error:
                await reply.fail(error)
                return
            earlier = replied_answer(self.bot, message)
            await answer_clips(self.bot, reply, pointed.clips, earlier=earlier, poster=pointed.poster)
        else:
            hidden = message.guild and not self.bot.intents.message_content and (pointed_to or not message.content)
            await reply.say(tr(HIDDEN if hidden else HINT))


async def _replied_to(message: discord.Message) -> discord.Message | None:
    reference = message.reference
    if message.type is not discord.MessageType.reply or not reference or not reference.message_id:
        return None
    if reference.resolved is None:  # Discord did not try to look it up.
        with suppress(discord.HTTPException):
            return await message.channel.fetch_message(reference.message_id)
    return reference.resolved if isinstance(reference.resolved, discord.Message) else None


async def setup(bot: Sabi) -> None:
    """Add the listener."""
    await bot.add_cog(Posts(bot))
