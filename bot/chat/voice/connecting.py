"""Joins a voice channel, and says why that could not be done."""

from collections.abc import Callable
from typing import Any

import discord
from discord.gateway import DiscordVoiceWebSocket
from discord.voice_state import VoiceConnectionState

from bot.chat.client import Interaction
from bot.chat.views.markdown import Markdown
from bot.chat.voice.player import hang_up
from bot.errors import RequestError

CONNECT_S = 20.0
E2EE_REQUIRED = 4017
NO_VOICE_SUPPORT = (
    "Voice support is not installed. Sabi's host can add it with `pip install 'discord.py[voice]'` in Sabi's "
    "environment, and then restart Sabi."
)
OLD_ENCRYPTION = (
    "Discord turned Sabi away from voice, which needs a newer end-to-end encryption than it has. Sabi's host can get "
    "that with `pip install --upgrade 'discord.py[voice]'`, and then restart Sabi."
)


class _State(VoiceConnectionState):
    async def _handshake_websocket(self) -> None:
        """discord.py would try again until the time is up, and keep the reason to itself."""
        try:
            await super()._handshake_websocket()
        except discord.ConnectionClosed as error:
            if error.code == E2EE_REQUIRED:
                raise RequestError(OLD_ENCRYPTION) from None
            raise


class Voice(discord.VoiceClient):
    """A connection that also knows who sends each stream, and hands over the packets that come in."""

    def create_connection_state(self) -> VoiceConnectionState:
        """Called once, while it is made."""
        self.senders: dict[int, int] = {}
        """The person behind each stream's id."""
        return _State(self, hook=self._note)

    @property
    def encryption(self) -> Any:  # noqa: ANN401 (davey's session)
        """The end-to-end session, or None in a call that has none."""
        return self._connection.dave_session if self._connection.dave_protocol_version else None

    def listen(self, callback: Callable[[bytes], None]) -> None:
        """Have every packet passed on, from another thread, until the connection ends."""
        self._connection.add_socket_listener(callback)

    async def _note(self, _: DiscordVoiceWebSocket, message: dict[str, Any]) -> None:
        if message["op"] == DiscordVoiceWebSocket.SPEAKING:
            self.senders[int(message["d"]["ssrc"])] = int(message["d"]["user_id"])


def voice_channel_of(interaction: Interaction) -> discord.VoiceChannel | discord.StageChannel | None:
    """The one that the asker is in."""
    member = interaction.user
    return member.voice.channel if isinstance(member, discord.Member) and member.voice else None


def require_room(channel: discord.VoiceChannel) -> None:
    """Raise `RequestError` if it is full. Move Members lets Sabi past the limit."""
    allowed = channel.permissions_for(channel.guild.me)
    if 0 < channel.user_limit <= len(channel.voice_states) and not allowed.move_members:
        raise RequestError("{channel} is full, so Sabi cannot join it.", channel=Markdown(channel.mention))


async def connect(channel: discord.VoiceChannel, *, listening: bool = False) -> Voice:
    """Deafened to play, or muted to listen, so that everyone can see which it is."""
    if stale := channel.guild.voice_client:
        await hang_up(stale)
    try:
        return await channel.connect(cls=Voice, timeout=CONNECT_S, self_deaf=not listening, self_mute=listening)
    except RuntimeError:  # How discord.py says that PyNaCl or davey is missing.
        raise RequestError(NO_VOICE_SUPPORT) from None
    except (TimeoutError, discord.ClientException):
        raise RequestError(
            "Sabi could not connect to {channel}. Try again.", channel=Markdown(channel.mention)
        ) from None
