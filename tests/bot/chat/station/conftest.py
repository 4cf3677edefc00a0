import pytest

from engine import NamedSection, Section, Structure


@pytest.fixture
async def mapped(world):
    """The `world`, with known sections in its song 1, Night Ferry, which lasts about a minute."""
    duration_s = (await world.library.song(1)).duration_s
    choruses, verses = (Section(16, 28), Section(44, 56, 2)), (Section(4, 16), Section(32, 44))
    starts = {0: "intro", 4: "verse", 16: "chorus", 28: "instrumental", 32: "verse", 44: "chorus", 56: "outro"}
    sections = tuple(map(NamedSection, starts, [*list(starts)[1:], duration_s], starts.values()))
    await world.library.correct(1, Structure(duration_s, choruses, (verses,), Section(15.5, 28), sections=sections))
    return world
