"""Makes the sample library of today's format version: `python -m tests.support.formats`."""

import asyncio
import shutil
import tempfile
from pathlib import Path

from engine import Section, with_choruses
from engine.storage.migrations import MIGRATIONS
from tests.support.libraries import opened
from tests.support.music import ffmpeg, midi_file, piece, song_file, write

FORMATS = Path(__file__).parent.parent / "engine" / "storage" / "formats"
SERVER, PERSON = 11, 22
LINE = "Seventeen giraffes applaud the mayor"


async def make(work):
    async with await opened(work / "library") as library:
        for seed, scope in ((1, 0), (2, SERVER)):
            audio = work / f"Band - Song {seed}.ogg"
            ffmpeg("-i", song_file(work, seed, "verse"), "-c:a", "libopus", "-b:a", "16k", audio)
            audio.with_suffix(".lrc").write_text(f"[00:05.00]{LINE}" if seed == 1 else "")
            assert len([_ async for _ in library.add_many([audio], scope=scope)]) == 1
        await library.add(midi_file(work, 3), title="桜")
        await library.teach(write(work / "sung.wav", piece(4).hum(0, 12)), title="Sung", scope=SERVER, added_by=PERSON)
        await library.correct(1, with_choruses(await library.structure(1), [Section(2, 11)]))
        await library.preferences.set(SERVER, "sample", {"on": True}, PERSON, person=PERSON)
    shutil.make_archive(FORMATS / str(len(MIGRATIONS)), "zip", work / "library")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(make(Path(folder)))
