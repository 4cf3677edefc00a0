import asyncio
from unittest.mock import Mock

import aiohttp
import discord
import pytest

from bot.chat.imports import IMPORT
from engine import ClusterError
from tests.support.discord_songs import clip, ffmpeg, recording


def post_songs(world, *seeds, channel=None):
    for seed in seeds:
        world.post_now(world.alice, channel or world.channel, (f"Song_{seed}.wav", recording(seed)))


async def start(world, **options):
    return (await world.manager.slash(world.channel, "library import-channel", **options)).response


async def test_import_takes_the_songs_and_passes_over_the_rest(world):
    source = world.guild.create_text_channel("covers")
    robot = world.guild.add_member(world.env.create_user("robot", bot=True))
    await world.manager.slash(source, "listen opt-out")
    post_songs(world, 3, 4, 3, channel=source)
    for number in range(105):  # More than Discord gives in one page.
        world.post_now(world.alice, source, text=f"chat {number}")
    world.post_now(world.alice, source, ("notes.txt", b"set list"), ("broken.mp3", b"not music"))
    world.post_now(world.alice, source, ("voice-message.ogg", clip()), voice=True)
    for author in (robot, world.manager):
        world.post_now(author, source, ("Theirs.wav", clip(2)))
    await start(world, channel=source)
    (report,) = world.answers()
    assert report.content.splitlines()[:2] == [
        f"Finished importing {source.mention}.",
        "112 messages read: 2 songs added, 1 already there, 1 unusable.",
    ]
    assert "broken.mp3: This file has no audio" in report.content
    assert (await world.titles(), report.components, world.temporary_files()) == (["Song 3", "Song 4"], [], [])


async def test_import_names_a_file_by_its_tags_its_post_or_the_song_that_it_covers(world):
    def short(seed, start_s=0):
        return clip(seed, start_s, 5)

    tagged = ffmpeg(short(4), "-metadata", "title=Tagged", "-f", "mp3")
    posts = [
        ("", ("take3_final.wav", clip(6, 2, 8))),  # A part of a song that is posted earlier, and so imported later.
        ("いますぐ輪廻 歌ってみた！", ("mix_final2.wav", short(3))),
        ("「Other」 cover", ("mix.mp3", tagged)),
        ("here you go", ("audio_01.wav", clip(1, 20, 8))),
        ("「Both」 cover", ("rec001.wav", short(5)), ("Harbour.wav", short(7))),
        ("「Lanterns」 cover\n「Tides」 cover", ("rec002.wav", short(8)), ("rec003.wav", short(9))),
    ]
    world.post_now(world.alice, world.channel, ("Original.wav", recording(6)))
    ids = [world.post_now(world.alice, world.channel, *files, text=text) for text, *files in posts]
    await start(world)
    songs = {song.source: song for song in await world.library.songs(scope=world.guild.id, own=True)}
    assert {source: song.title for source, song in songs.items()} == {
        "Original.wav": "Original",
        "take3 final.wav": "Original",
        "mix final2.wav": "いますぐ輪廻",
        "mix.mp3": "Tagged",
        "audio 01.wav": "Night Ferry",
        "rec001.wav": "rec001",
        "Harbour.wav": "Harbour",
        "rec002.wav": "Lanterns",
        "rec003.wav": "Tides",
    }
    link = f"https://discord.com/channels/{world.guild.id}/{world.channel.id}"
    assert songs["mix final2.wav"].post == f"{link}/{ids[1]}"
    assert world.answers()[0].content.splitlines()[2:] == [
        "Titles that mean nothing: 1. `/library edit` renames a song.",
        f"- rec001 {link}/{ids[4]}",
    ]


async def interrupted_after_one_song(world):
    post_songs(world, 3, 4, 5)
    world.before_next("add", lambda: setattr(world.bot.jobs, "closing", True))
    await start(world)
    assert await world.titles() == ["Song 5"]
    return world.answers()[0]


async def test_import_shows_progress_and_resumes_after_a_restart(world):
    assert "1 song added" in (await interrupted_after_one_song(world)).content
    await world.restart()
    (report,) = world.answers()
    assert report.content.endswith("3 messages read: 3 songs added, 0 already there, 0 unusable.")
    assert await world.library.preferences.all(IMPORT) == []


async def test_only_a_manager_can_stop_an_import(world):
    report = await interrupted_after_one_song(world)
    assert "Manage Server" in (await world.alice.click(report, label="Stop")).followups[0].content
    await world.manager.click(report, label="Stop")
    await world.restart()
    assert world.answers()[0].content.startswith("Stopped importing")
    assert (await world.titles(), world.answers()[0].components) == (["Song 5"], [])


async def test_running_import_refuses_a_second_and_stops_after_the_file_in_hand(world):
    post_songs(world, 3, 4)
    world.before_next("add", lambda: asyncio.sleep(55))
    await start(world)
    assert "already running" in (await start(world)).content
    await world.manager.click(world.answers()[0], label="Stop")
    await world.env.advance_time(56)
    assert world.answers()[0].content.startswith("Stopped importing")
    assert await world.titles() == ["Song 4"]


@pytest.mark.world(max_server_songs=1)
async def test_import_stops_at_the_servers_limit(world):
    post_songs(world, 3, 4, 5)
    await start(world)
    assert "limit of 1 song" in world.answers()[0].content.splitlines()[0]
    assert await world.titles() == ["Song 5"]


async def test_import_needs_a_channel_that_both_may_read(world):
    closed = {world.manager: discord.PermissionOverwrite(read_message_history=False)}
    assert (
        "read yourself" in (await start(world, channel=world.guild.create_text_channel("x", overwrites=closed))).content
    )
    assert "Read Message History" in (await start(world, channel=world.channel_without("read_message_history"))).content
    assert world.answers() == []


async def test_import_whose_message_is_deleted_posts_another_that_can_stop_it(world):
    world.delete_now(world.channel, (await interrupted_after_one_song(world)).id)
    world.before_next("add", lambda: asyncio.sleep(55))
    await world.restart()
    (report,) = world.answers()
    await world.manager.click(report, label="Stop")
    await world.env.advance_time(56)
    assert world.answers()[0].content.startswith("Stopped importing")
    assert await world.titles() == ["Song 4", "Song 5"]


async def test_voice_channels_chat_needs_connect_of_the_asker_and_of_the_bot(world):
    for who, sentence in ((world.manager, "read yourself"), (world.bot.user, "Connect")):
        closed = world.voice_channel_closed_to(who)
        post_songs(world, 3, channel=closed)
        assert sentence in (await start(world, channel=closed)).content
        assert sentence in (await world.manager.slash(closed, "library import-channel")).response.content
    assert await world.titles() == []


async def test_private_thread_is_refused_until_the_bot_is_a_member(world):
    everything_else = discord.PermissionOverwrite(manage_threads=False)
    parent = world.guild.create_text_channel("staff", overwrites={world.bot.user: everything_else})
    thread = world.thread_in(parent, private=True)
    post_songs(world, 3, channel=thread)
    world.add_to_thread(thread, world.manager)
    assert "not in that private thread" in (await start(world, channel=thread)).content
    assert "not in that private thread" in (await world.listen(thread)).response.content
    world.add_to_thread(thread, world.bot.user)
    assert "now answers" in (await world.listen(thread)).response.content
    await start(world, channel=thread)
    assert await world.titles() == ["Song 3"]


@pytest.fixture
def faults(monkeypatch):
    """What the next downloads raise."""
    coming, read = [], discord.Attachment.read

    async def failing(attachment):
        if coming:
            raise coming.pop()
        return await read(attachment)

    monkeypatch.setattr(discord.Attachment, "read", failing)
    return coming


def refusal(status):
    return discord.HTTPException(Mock(status=status), "failed to get asset")


@pytest.mark.world(timing={"retries_s": (0, 0)})
async def test_outage_is_tried_again_and_then_pauses_the_import_with_nothing_skipped(world, faults):
    post_songs(world, 3, 4)
    faults += [refusal(503), aiohttp.ServerDisconnectedError()]
    world.before_next("add", lambda: faults.extend([refusal(500), refusal(429), TimeoutError()]))
    await start(world)
    assert (world.answers()[0].content.split()[0], await world.titles()) == ("Paused", ["Song 4"])
    await world.env.advance_time(301)
    assert world.answers()[0].content.endswith("2 songs added, 0 already there, 0 unusable.")


@pytest.mark.world(timing={"retries_s": (0, 0), "give_up_s": 0})
@pytest.mark.parametrize("statuses", [[404], [500] * 3])
async def test_file_that_is_gone_or_has_failed_for_too_long_is_unusable(world, faults, statuses):
    post_songs(world, 3)
    faults += map(refusal, statuses)
    await start(world)
    assert "0 songs added, 0 already there, 1 unusable" in world.answers()[0].content


async def test_cluster_without_workers_pauses_the_import_and_its_address_is_only_logged(world, caplog):
    post_songs(world, 3)
    world.before_next("add", Mock(side_effect=ClusterError("The cluster at tcp://scheduler has no workers.")))
    await start(world)
    paused = world.answers()[0].content
    assert (paused.split()[0], "are away" in paused, "tcp:" in paused) == ("Paused", True, False)
    assert "tcp://scheduler" in caplog.text
    await world.env.advance_time(301)
    assert await world.titles() == ["Song 3"]


async def test_report_is_replaced_before_it_is_too_old_to_edit(world):
    old = await interrupted_after_one_song(world)
    world.skip_time(3600)
    edits = len(world.requests("PATCH", str(old.id)))
    await world.restart()
    (report,) = world.answers()
    assert (report.content.split()[0], report.id > old.id) == ("Finished", True)
    assert len(world.requests("PATCH", str(old.id))) == edits
