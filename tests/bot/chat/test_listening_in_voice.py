"""discord.py's own voice client, less its handshake, with encrypted packets that come over UDP on loopback."""

import asyncio
import queue
import socket
from types import SimpleNamespace

import discord
import pytest
from discord.voice_state import VoiceConnectionState

from bot.chat.voice import connecting, overhearing
from bot.chat.voice.receiving import Recording
from tests.support.discord_songs import clip, hum, playing_time_s
from tests.support.discord_world import answer_to, text_of
from tests.support.voice_calls import KEY, group_of, packets_of


class Call:
    """A voice channel with Alice and the manager in it. What is in `packets` is sent once Sabi listens."""

    def __init__(self, world, monkeypatch):
        self.world, self.channel, self.packets = world, world.guild.create_voice_channel("lounge"), []
        self.alices, sabis = group_of(self.channel.id, world.alice.id, world.bot.user.id)
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))

        async def connect(voice, **how):
            self.how, state = how, voice._connection
            state.socket, state.secret_key, state.dave_session, state.dave_protocol_version = self.socket, KEY, sabis, 1
            for stream, person in enumerate((world.alice, world.manager)):
                await state.hook(None, {"op": 5, "d": {"ssrc": stream, "user_id": str(person.id)}})

        async def disconnect(voice, *, force):
            voice._connection._socket_reader.stop()

        monkeypatch.setattr(connecting.Voice, "connect", connect)
        monkeypatch.setattr(connecting.Voice, "disconnect", disconnect)
        monkeypatch.setattr(overhearing, "_a_second", lambda: asyncio.to_thread(self._send))

    def _send(self):
        packets, self.packets, arrived = self.packets, [], queue.SimpleQueue()
        [voice] = self.world.bot.voice_clients
        voice.listen(arrived.put)
        voice._connection._socket_reader.resume()  # As the handshake does.
        for packet in packets:
            self.socket.sendto(packet, self.socket.getsockname())
            arrived.get(timeout=10)

    async def listen(self):
        await self.world.alice.join_voice(self.channel)
        return answer_to(await self.world.alice.slash(self.world.channel, "listen now"))


@pytest.fixture
def call(world, monkeypatch):
    call = Call(world, monkeypatch)
    with call.socket:
        yield call


async def test_the_asker_alone_is_heard_and_the_channel_is_told(world, call):
    hers = [packet for number, packet in enumerate(packets_of(hum(2, 16), 0, call.alices)) if number % 25 != 7]
    call.packets = [*packets_of(clip(1, 10, 4), 1), b"\x81\xc9\0\7" + bytes(28), b"", *hers]
    answer = await call.listen()
    assert answer.embeds[0].title.endswith("Paper Kites")
    assert f"listening to <@{world.alice.id}> alone" in world.answers(call.channel)[0].content
    assert (call.how["self_mute"], world.bot.voice_clients, world.temporary_files()) == (True, [], [])
    assert world.bot.app.recent.hummed_by(world.alice.id, answer.id) is None


async def test_no_channel_and_no_sound_each_get_their_sentence(world, call):
    assert "Join a voice channel" in answer_to(await world.alice.slash(world.channel, "listen now")).content
    assert "noise suppression" in text_of(await call.listen())


async def test_frames_of_another_group_are_not_taken_for_silence(world, call):
    call.packets = list(packets_of(clip(), 0, group_of(call.channel.id, world.alice.id, 5)[0]))
    assert "could not decrypt" in text_of(await call.listen())


def test_pauses_keep_their_length_and_no_more_than_the_limit_is_kept():
    recording = Recording(SimpleNamespace(senders={0: 7}, secret_key=KEY, encryption=None), 7, 5)
    packets = list(packets_of(clip(1, 10, 8), 0))
    for packet in [packets[0], *reversed(packets[100:])]:
        recording.take(packet)
    assert (recording.heard_s, playing_time_s(recording.ogg())) == pytest.approx((3.02, 5), abs=0.01)


async def test_close_code_4017_is_explained(world, monkeypatch):
    async def refuse(_):
        raise discord.ConnectionClosed(SimpleNamespace(close_code=4017), shard_id=None)

    async def connect(voice, **_):
        try:
            await voice._connection._handshake_websocket()
        finally:
            voice._connection._socket_reader.stop()
            voice.cleanup()

    monkeypatch.setattr(VoiceConnectionState, "_handshake_websocket", refuse)
    monkeypatch.setattr(connecting.Voice, "connect", connect)
    await world.alice.join_voice(world.guild.create_voice_channel("lounge"))
    for command in ("listen now", "play"):
        assert "newer end-to-end encryption" in answer_to(await world.alice.slash(world.channel, command)).content
