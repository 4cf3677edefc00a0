import asyncio

import pytest

from bot.app import App
from bot.service.following import Follower
from bot.settings import Settings
from tests.support.libraries import opened
from tests.support.music import midi_file


async def until(condition, meanwhile=lambda: None):
    async with asyncio.timeout(120):
        while not await condition():
            meanwhile()
            await asyncio.sleep(1.5)  # Longer than a watch waits for quiet.


@pytest.mark.parametrize("watched", [True, False])
async def test_a_new_file_is_found_by_the_watch_or_else_by_the_schedule(
    no_settings, tmp_path, monkeypatch, caplog, watched
):
    (music := tmp_path / "music").mkdir()
    midi_file(music, 1, "verse")
    if not watched:
        monkeypatch.setattr("sys.executable", str(tmp_path / "no such program"))
    async with await opened(tmp_path / "library") as library:
        following = asyncio.create_task(
            Follower(App(Settings(music=[music], scan_s=3600 if watched else 0.1), library)).run()
        )
        await until(lambda: library.count("tune 1"))
        path = midi_file(music, 2, "verse")
        await until(lambda: library.count("tune 2"), path.touch)  # The watcher may still be starting.
        following.cancel()
        await asyncio.wait([following])
    assert ("cannot be watched" in caplog.text) != watched
