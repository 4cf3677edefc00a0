import asyncio
import contextvars
import functools

import discord
import imageio_ffmpeg
import pytest

from bot.chat.voice.source import PACKET_S, SongSource
from tests.support import discord_songs as songs
from tests.support.discord_world import answer_to, text_of

SLOW_TO_LEAVE = pytest.mark.world(timing={"alone_s": 100})  # Longer than simcord waits for timers by itself.


class Speaker(discord.VoiceProtocol):
    """Stands in for discord.py's voice client. As there, `stop` fires `after`. Audio moves only in `hear`."""

    backend = None
    source = after = None
    connected = False

    @property
    def guild(self):
        return self.channel.guild

    async def connect(self, **_):
        self.connected = True
        self.backend.set_voice_state(self.guild.id, self.client.user.id, self.channel.id)

    async def disconnect(self, *, force):
        if not self.connected:  # discord.py waits for a confirmation that Discord does not send.
            await asyncio.sleep(3600)
        self.connected = False
        self.stop()
        self.backend.set_voice_state(self.guild.id, self.client.user.id, None)
        self.cleanup()

    async def on_voice_state_update(self, data):
        pass

    def is_connected(self):
        return self.connected

    def play(self, source, *, after):
        assert self.source is None
        # In the bot's context, so that simcord waits for whatever the callback starts.
        self.source, self.after = source, functools.partial(contextvars.copy_context().run, after)

    def stop(self):
        source, self.source = self.source, None
        if source:
            self.after(None)
            source.cleanup()

    def hear(self, seconds):
        """Play for so long, or to the end of the source, and return how long that was."""
        for packets in range(round(seconds / PACKET_S)):
            if not self.source.read():
                self.stop()
                return packets * PACKET_S
        return seconds


class Room:
    """A voice channel with Alice in it."""

    def __init__(self, world):
        self.world, self.channel = world, world.guild.create_voice_channel("lounge")

    @property
    def speaker(self):
        return self.world.bot.get_guild(self.world.guild.id).voice_client

    @property
    def panel(self):
        return self.world.answers()[-1]

    @property
    def playing(self):
        """The title on the panel, and the place in the song that is being sent."""
        return self.panel.embeds[0].title, self.speaker.source and round(self.speaker.source.position_s, 1)

    async def play(self, **options):
        return answer_to(await self.world.alice.slash(self.world.channel, "play", **options))

    async def press(self, label):
        return await self.world.alice.click(self.panel, label=label)

    async def hear(self, seconds):
        heard_s = self.speaker.hear(seconds)
        await self.world.env.settle()
        return heard_s


@pytest.fixture
async def room(mapped, monkeypatch):
    monkeypatch.setattr("bot.chat.voice.connecting.Voice", Speaker)
    monkeypatch.setattr(Speaker, "backend", mapped.env.backend)
    room = Room(mapped)
    await mapped.alice.join_voice(room.channel)
    yield room
    if room.speaker:
        room.speaker.stop()


@pytest.mark.parametrize(("start", "position_s"), [("start", 0), ("chorus", 15.5)])
async def test_a_song_plays_from_its_start_or_its_chorus(room, start, position_s):
    reply = await room.play(song="night ferry", start=start)
    assert (room.speaker.channel.id, room.playing) == (room.channel.id, ("Night Ferry", position_s))
    assert room.world.file(reply, "map.png").startswith(b"\x89PNG")


async def test_no_seek_skips_to_the_next_song(room):
    await room.play()
    await room.hear(2)
    moves = [("Forward", 12), ("Next section", 16), ("Next chorus", 44), ("Next chorus", 16)]
    moves += [("Previous section", 4), ("Rewind", 0), ("Next chorus", 16), ("Rewind", 6)]
    for label, position_s in moves:
        await room.press(label)
        assert room.playing == ("Night Ferry", position_s)


async def test_fast_forward_stops_short_of_the_end_and_then_the_next_song_follows(room):
    await room.play(start="chorus")
    for label in ("Next chorus", "Forward", "Forward", "Forward"):
        await room.press(label)
    assert room.playing == ("Night Ferry", pytest.approx(songs.piece(1).duration_s - 3, abs=0.1))
    assert "No section starts after" in (await room.press("Next section")).followups[0].content
    assert await room.hear(10) == pytest.approx(3, abs=0.1)
    assert room.playing[0] == "Paper Kites"


async def test_pause_keeps_the_place_and_stop_goes_back_to_the_start(room):
    await room.play(song="night ferry")
    await room.hear(3)
    await room.press("Pause")
    assert (room.playing, "Paused at 0:03" in text_of(room.panel)) == (("Night Ferry", None), True)
    await room.press("Forward")
    assert room.playing == ("Night Ferry", None)
    await room.press("Play")
    assert room.playing == ("Night Ferry", 13)
    await room.press("Stop")
    assert (room.playing, "Stopped at 0:00" in text_of(room.panel)) == (("Night Ferry", None), True)
    await room.press("Play")
    assert room.playing == ("Night Ferry", 0)


async def test_next_and_previous_song_go_round_this_servers_library_only(room):
    elsewhere, *_ = room.world.new_server("Elsewhere")
    await room.world.add_song(7, "Ours")
    await room.world.add_song(8, "Other People's", scope=elsewhere.id)
    await room.play(song="ours")
    titles = []
    for label in ["Next song"] * 3 + ["Previous song"] * 2:
        await room.press(label)
        titles.append(room.playing[0])
    assert titles == ["Night Ferry", "Paper Kites", "Ours", "Paper Kites", "Night Ferry"]


async def test_one_song_that_was_asked_for_is_not_followed_by_others(room):
    await room.world.add_song(7, "A Short One")
    await room.play(song="a short one")
    await room.hear(30)
    assert room.playing == ("A Short One", None)


async def test_choruses_only_plays_one_chorus_of_each_song_and_ends(room):
    await room.play(choruses_only=True)
    assert (room.playing, await room.hear(60)) == (("Night Ferry", 15.5), pytest.approx(12.5, abs=0.1))
    preview = (await room.world.library.structure(2)).preview
    assert room.playing == ("Paper Kites", round(preview.start_s, 1))
    assert await room.hear(60) == pytest.approx(preview.length_s, abs=0.1)
    assert (room.speaker.source, "That was the last song" in text_of(room.panel)) == (None, True)


async def test_a_search_chooses_the_songs_and_a_new_play_takes_over(room):
    old = await room.play()
    await room.play(search="marta", choruses_only=True)
    await room.press("Next song")
    assert room.playing[0] == "Paper Kites"
    assert (old.content, old.components) == ("A newer `/play` took over.", [])
    assert "No song here fits" in (await room.play(search="nothing like it")).content
    assert room.speaker.source is not None


async def test_a_song_whose_file_is_gone_is_skipped_with_a_word(room, tmp_path):
    (linked := tmp_path / "A Lost One.wav").write_bytes(songs.recording(7))
    await room.world.library.add(linked, link=True)
    linked.unlink()
    assert (await room.play(song="a lost one")).embeds == []
    assert room.speaker is None
    await room.play()
    assert (room.playing[0], "Skipped A Lost One" in text_of(room.panel)) == ("Night Ferry", True)


@pytest.mark.world(voice_idle_s=120)
async def test_it_leaves_when_idle_but_not_while_playing(room):
    await room.play()
    await room.world.env.advance_time(130)
    await room.press("Pause")
    await room.world.env.advance_time(60)
    await room.press("Forward")
    await room.world.env.advance_time(100)
    assert room.speaker is not None
    await room.world.env.advance_time(30)
    assert (room.speaker, "nothing was playing" in room.panel.content, room.panel.components) == (None, True, [])


@SLOW_TO_LEAVE
async def test_it_leaves_when_alone_unless_someone_comes_back(room):
    await room.play()
    await room.world.alice.leave_voice()
    await room.world.alice.join_voice(room.channel)
    await room.world.env.advance_time(110)
    assert room.playing == ("Night Ferry", 0)
    await room.world.alice.leave_voice()
    await room.world.env.advance_time(110)
    assert (room.speaker, "nobody was listening" in room.panel.content) == (None, True)


@SLOW_TO_LEAVE
async def test_a_connection_that_drops_for_a_moment_is_not_a_reason_to_leave(room):
    await room.play()
    room.speaker.connected = False
    await room.world.manager.join_voice(room.channel)
    room.speaker.connected = True
    await room.world.env.advance_time(110)
    assert room.playing == ("Night Ferry", 0)


async def test_it_can_start_again_after_leaving_or_being_thrown_out(room):
    await room.play()
    await room.press("Leave")
    assert (room.speaker, room.panel.content) == (None, "Left the channel. `/play` starts again.")
    await room.play()
    await room.speaker.disconnect(force=True)
    await room.world.env.settle()
    assert room.panel.content.startswith("Disconnected")
    await room.play(song="paper kites")
    assert room.playing == ("Paper Kites", 0)


async def test_being_thrown_out_while_paused_does_not_hold_up_the_next_play(room):
    await room.play()
    await room.press("Pause")
    await room.speaker.disconnect(force=True)
    await room.play(song="paper kites")
    assert room.playing == ("Paper Kites", 0)


@SLOW_TO_LEAVE
async def test_listeners_are_those_of_the_new_gateway_session(room):
    await room.play()
    room.world.new_session(room.world.guild)(voice_states=[])
    await room.world.env.advance_time(110)
    assert (room.speaker, "nobody was listening" in room.panel.content) == (None, True)


async def test_only_listeners_control_it(room):
    world = room.world
    await room.play()
    panel = room.panel
    assert "to use the player" in (await world.manager.click(panel, label="Stop")).response.content
    assert "Join a voice channel" in (await world.manager.slash(world.channel, "play")).response.content
    await world.manager.join_voice(other := world.guild.create_voice_channel("other"))
    assert "playing for others" in (await world.manager.slash(world.channel, "play")).response.content
    await world.alice.click(panel, label="Pause")
    await world.manager.slash(world.channel, "play")
    assert room.speaker.channel.id == other.id


async def test_a_panel_from_before_a_restart_says_that_it_has_ended(room):
    await room.play()
    speaker = room.speaker
    room.world.bot.get_cog("Play").players.clear()  # As after a crash, which edits no panel.
    speaker.stop()
    await room.world.restart()
    assert "has ended" in (await room.press("Stop")).response.content


async def test_a_channel_that_cannot_be_joined_is_named(room):
    world = room.world
    await world.alice.join_voice(full := world.guild.create_voice_channel("booth", user_limit=1))
    me = world.bot.get_guild(world.guild.id).me
    await world.bot.get_channel(room.channel.id).set_permissions(me, speak=False)
    await world.bot.get_channel(full.id).set_permissions(me, move_members=False)
    assert "is full" in (await room.play()).content
    await world.alice.join_voice(room.channel)
    assert "Connect and Speak" in (await room.play()).content


@pytest.mark.parametrize("missing", ["has_nacl", "has_dave"])
async def test_missing_voice_support_says_what_to_install(world, monkeypatch, missing):
    monkeypatch.setattr(discord.voice_client, missing, False)
    await world.alice.join_voice(world.guild.create_voice_channel("lounge"))
    assert "pip install 'discord.py[voice]'" in answer_to(await world.alice.slash(world.channel, "play")).content


def test_the_source_sends_the_audio_from_its_start_time(tmp_path):
    sounding_from_5_s = songs.ffmpeg(songs.clip(length_s=8), "-af", "volume=0:enable='lt(t,5)'", "-f", "flac")
    (path := tmp_path / "-a: 歌.txt").write_bytes(sounding_from_5_s)
    source = SongSource(path, 4, 7, ffmpeg=imageio_ffmpeg.get_ffmpeg_exe(), duration_s=8)
    sizes = [len(packet) for packet in iter(source.read, b"")]
    source.cleanup()
    assert source.position_s == pytest.approx(7, abs=0.05)
    assert next(n for n, size in enumerate(sizes) if size > 100) * PACKET_S == pytest.approx(1, abs=0.1)


@pytest.mark.world(requests_per_minute=2)
async def test_the_buttons_count_as_a_persons_requests(room):
    await room.play(song="night ferry")
    await room.press("Forward")
    assert "limit of 2 requests a minute" in (await room.press("Forward")).response.content
    assert room.playing == ("Night Ferry", 10)
