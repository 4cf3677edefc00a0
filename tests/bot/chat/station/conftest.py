import pytest

from engine import Section, Structure


@pytest.fixture
async def mapped(world):
    """The `world`, with known sections in its song 1, Night Ferry, which lasts about a minute."""
    duration_s = (await world.library.song(1)).duration_s
    choruses, verses = (Section(16, 28), Section(44, 56, 2)), (Section(4, 14), Section(32, 42))
    await world.library.correct(1, Structure(duration_s, choruses, (verses,), Section(15.5, 28)))
    return world
