import shutil

import pytest

from engine import Section
from engine.storage.migrations import MIGRATIONS
from tests.support.formats import FORMATS, LINE, PERSON, SERVER
from tests.support.libraries import named, opened, titles
from tests.support.music import piece, write


@pytest.mark.parametrize("version", range(1, len(MIGRATIONS) + 1))
async def test_a_library_of_every_format_version_opens_whole(tmp_path, version):
    shutil.unpack_archive(FORMATS / f"{version}.zip", tmp_path / "library")
    async with await opened(tmp_path / "library") as library:
        assert await titles(library) == ["Song 1", "桜"]
        assert await titles(library, scope=SERVER, own=True) == ["Song 2", "Sung"]
        assert [await named(library, tmp_path, seed, scope=SERVER) for seed in (1, 2)] == ["Song 1", "Song 2"]
        for seed, title in ((3, "桜"), (4, "Sung")):
            ranking = await library.hum(write(tmp_path / "hum.wav", piece(seed).hum(1, 10)), scope=SERVER)
            assert ranking.matches[0].song.title == title
        assert (await library.find(LINE)).matches[0].line == LINE
        assert (await library.structure(1)).choruses == (Section(2, 11),)
        assert (await library.preview(1)).kind == "chorus"
        assert await library.preferences.get(SERVER, "sample", PERSON) == {"on": True}
        await library.maintain()
        assert await library.check() == []
