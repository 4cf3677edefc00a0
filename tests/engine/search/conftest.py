import asyncio

import pytest

from tests.support.libraries import opened
from tests.support.music import midi_file, song_file


@pytest.fixture(scope="package")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("recognition")


@pytest.fixture(scope="package")
def built(folder):
    """Recordings called Song 1 to Song 5, and scores called Tune 6 and Tune 7."""

    async def build():
        files = [song_file(folder, seed) for seed in range(1, 6)] + [midi_file(folder, seed) for seed in (6, 7)]
        async with await opened(folder / "library") as library:
            assert [added.new async for _, added in library.add_many(files)] == [True] * 7

    asyncio.run(build())
    return folder / "library"


@pytest.fixture
async def library(built):
    async with await opened(built) as library:
        yield library
