import pytest

from engine.storage.connections import close_idle
from tests.support.music import piece, song_file, write

SERVER, ELSEWHERE, ANN, BOB = 5, 6, 987_654_321_987_654_321, 7


@pytest.fixture
async def hum(library, tmp_path):
    """Hums the tune of a seed. The library has Song 1 and Song 2, and nothing like the tune of 9."""
    for seed in (1, 2):
        await library.add(song_file(tmp_path, seed, "verse chorus"))

    def hum(seed, start_s=0, length_s=12, scope=SERVER, earlier=None, **how):
        file = write(tmp_path / "hum.wav", piece(seed, "verse chorus").hum(start_s, length_s, **how))
        return library.hum(file, scope=scope, earlier=earlier)

    return hum


async def test_two_people_teach_a_server_a_tune_and_either_can_take_theirs_back(library, hum):
    assert await library.confirm(await hum(9), 1, scope=SERVER, person=ANN) == "waiting"
    assert await library.confirm(await hum(9, key=-2), 1, scope=SERVER, person=ANN) == "waiting"
    assert await library.confirm(await hum(9, key=-9), 1, scope=SERVER, person=ANN) == "passed over"
    assert (await hum(9, key=1, tempo=1.1)).verdict != "match"
    assert await library.confirm(await hum(9, tempo=0.9), 1, scope=SERVER, person=BOB) == "learnt"
    ranking = await hum(9, key=1, tempo=1.1)
    assert (ranking.verdict, ranking.matches[0].song.id) == ("match", 1)
    assert (await hum(9, key=1, tempo=1.1, scope=ELSEWHERE)).verdict != "match"
    assert (await library.forget(ANN), await library.forget(BOB)) == (2, 1)
    assert (await hum(9, key=1, tempo=1.1)).verdict != "match"


async def test_a_forgotten_person_is_in_no_file_of_the_catalogue(library, hum):
    def files_with_ann():
        close_idle()  # Else the log may go while the folder is read.
        return [file for file in library.folder.glob("catalogue*") if ANN.to_bytes(8) in file.read_bytes()]

    await library.confirm(await hum(9), 1, scope=SERVER, person=ANN)
    assert files_with_ann()
    await library.forget(ANN)
    assert files_with_ann() == []


async def test_a_hum_that_is_plainly_another_song_is_not_learnt(library, hum):
    assert await library.confirm(await hum(2), 1, scope=SERVER, person=ANN) == "passed over"


async def test_a_second_try_adds_to_the_first_but_the_same_one_again_does_not(hum):
    first, second = await hum(2, 0, 4), await hum(2, 18, 4)
    together, again = await hum(2, 18, 4, earlier=first), await hum(2, 0, 4, earlier=first)
    weights = [dict(ranking.hummed.weights)[2] for ranking in (first, second, together, again)]
    assert weights[2] > max(weights[:2]) > 0
    assert weights[3] == pytest.approx(weights[0])
