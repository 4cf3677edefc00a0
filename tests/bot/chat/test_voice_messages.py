import base64

import pytest

from engine import voice_note, wav_bytes
from tests.support.discord_songs import clip, piece, playing_time_s
from tests.support.discord_world import VOICE_MESSAGE, answer_to


def voice_posts(world):
    return [entry for entry in world.requests("POST", "/messages") if entry.json.get("flags") == VOICE_MESSAGE]


def test_the_waveform_follows_the_level():
    samples = piece(1).hum(0, 8)[:96_000].copy()
    samples[48_000:] *= 0.1
    note = voice_note(wav_bytes(samples))
    assert (note.duration_s, len(note.waveform), max(note.waveform[:30])) == (6, 60, 255)
    assert max(note.waveform[31:]) < 30
    assert b"OpusHead" in note.ogg[:64]


async def test_a_button_sends_the_preview_as_a_voice_message_and_the_mp3_stays(world):
    answer = await world.identify(clip())
    assert voice_posts(world) == []
    await world.manager.click(answer, label="Play on a phone")
    [post] = voice_posts(world)
    [described], length_s = post.json["attachments"], playing_time_s(world.file(answer, ".mp3"))
    assert not {"content", "embeds", "components"} & {name for name, value in post.json.items() if value}
    assert described["duration_secs"] == pytest.approx(length_s, abs=0.3)
    assert 100 < len(base64.b64decode(described["waveform"])) <= 256
    assert playing_time_s(world.file(world.answers()[-1], ".ogg")) == pytest.approx(length_s, abs=0.3)


async def test_a_server_can_have_one_after_every_preview(world):
    await world.manager.slash(world.channel, "server settings", voice_previews=True)
    await world.identify(clip())
    await world.alice.slash(world.channel, "chorus", song="Night Ferry")
    await world.identify(clip(), channel=world.channel_without("send_voice_messages"))
    assert len(voice_posts(world)) == 2


async def test_where_sabi_may_not_send_one_it_goes_by_dm(world):
    channel = world.channel_without("send_voice_messages")
    answer = await world.identify(clip(), channel=channel)
    assert "by DM" in answer_to(await world.alice.click(answer, label="Play on a phone")).content
    assert (len(voice_posts(world)), len(world.answers(channel))) == (1, 1)
