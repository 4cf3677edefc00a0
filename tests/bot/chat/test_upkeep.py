import asyncio
import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from unittest.mock import AsyncMock

import pytest

from engine import LibraryError, WordsOffError
from engine.storage.database import CATALOGUE
from tests.support.discord_songs import recording
from tests.support.discord_world import text_of

HOUR_S = 3600
HOURLY = {"upkeep_s": HOUR_S}
pytestmark = pytest.mark.world(timing=HOURLY)


async def after(world, hours):
    await world.env.advance_time(hours * HOUR_S + 1)
    return await world.titles()


@pytest.mark.world(timing=HOURLY, removal_grace_days=1 / 24, shard_count=2, shard_ids="1")
async def test_process_with_some_shards_sweeps_only_its_own_servers_and_leaves_shared_chores(world):
    ours, theirs = 1001 << 22, 1002 << 22
    for scope in (ours, theirs):
        await world.library.preferences.set(scope, "listening", True, 1)
    chores = []
    world.before_next("maintain", lambda: chores.append("maintain"))
    world.before_next("untranscribed", lambda: chores.append("transcribe"))
    await after(world, 3)
    assert {ours, theirs} & set(await world.library.scopes()) == {theirs}
    assert (chores, world.requests("PUT", "/commands")) == ([], [])


async def test_upkeep_outlives_a_failure_and_deletes_expired_files(world, tmp_path, caplog):
    def stored():
        return sum(path.is_file() for path in (world.library.folder / "audio").rglob("*"))

    (path := tmp_path / "a.wav").write_bytes(recording(3))
    await world.library.keep(path, keep_s=0)
    world.before_next("maintain", lambda: 1 / 0)
    await after(world, 1)
    assert "Upkeep failed with ZeroDivisionError" in caplog.text
    assert stored() == 3
    await after(world, 1)
    assert stored() == 2


async def test_idle_transcription_yields_through_the_queue_and_says_once_why_it_is_off(world, caplog):
    waits = []

    async def transcribe(*, idle):
        waits.append(idle)
        await asyncio.sleep(0)
        yield await world.library.song(2), None
        raise WordsOffError("The model is out of reach.")

    world.library.transcribe = transcribe
    await after(world, 3)
    assert len(waits) > 1
    assert set(waits) == {world.bot.jobs.idle}
    assert caplog.text.count("The model is out of reach.") == 1


async def test_clip_that_a_killed_bot_left_is_deleted_but_not_one_in_use(world):
    left, in_use = (Path(tempfile.mkdtemp(prefix="sabi-clip-")) for _ in range(2))
    (left / "clip").write_bytes(b"a voice")
    os.utime(left, (0, 0))
    await world.restart()
    assert world.temporary_files() == [in_use]


async def test_song_that_cannot_be_transcribed_is_logged_once(world, caplog):
    async def transcribe(*, idle):
        yield await world.library.song(2), LibraryError("Its file has moved.")

    world.library.transcribe = transcribe
    await after(world, 3)
    assert caplog.text.count("Its file has moved.") == 1


async def test_songs_of_an_earlier_release_are_analysed_again_while_idle_and_the_list_shows_how_many_wait(world):
    async def listed():
        return text_of((await world.alice.slash(world.channel, "library list")).response)

    with closing(sqlite3.connect(world.library.folder / CATALOGUE)) as catalogue, catalogue:
        catalogue.execute("UPDATE structures SET version = version - 1 WHERE song = 2")
    world.library.maintain = AsyncMock()
    world.bot.jobs.idle = idle = AsyncMock()
    assert "1 song still to be analysed again" in await listed()
    await after(world, 1)
    assert idle.await_count == 1
    assert "analysed again" not in await listed()
