from dataclasses import replace

import pytest

from tests.support.libraries import opened
from tests.support.music import ffmpeg, part, performance, piece, write

FORM = "verse chorus"


@pytest.fixture
async def library(tmp_path):
    async with await opened(tmp_path / "library") as empty:
        yield empty


@pytest.fixture
def add(library, tmp_path):
    async def add(title, samples, year=""):
        file = tmp_path / f"{await library.count()}.flac"
        ffmpeg("-i", write(tmp_path / "raw.wav", samples), "-metadata", f"date={year}", file)
        return (await library.add(file, title=title, artist="Band")).song

    return add


def names(songs):
    return [song.title for song in songs]


async def test_versions_are_one_entry_with_the_original_first(library, add, tmp_path):
    live = await add("Lanterns (Live)", performance(1, FORM, band="guitar", key=2, singer=1), 1990)
    later = await add("Laternen", performance(1, FORM, band="piano", key=-3, tempo=1.1, singer=2), 2015)
    await add("Lanterns", performance(1, FORM), 1999)
    await add("Lanterns (Remix)", performance(3, FORM))
    in_order = ["Lanterns", "Laternen", "Lanterns (Live)"]
    cover = write(tmp_path / "cover.wav", performance(1, FORM, band="piano", key=5, tempo=0.64, singer=3))
    hum = write(tmp_path / "hum.wav", piece(1, FORM).hum(0, 12))
    for ranking in (await library.identify(cover), await library.hum(hum)):
        assert names(match.song for match in ranking.matches) == ["Lanterns", "Lanterns (Remix)"]
        assert (ranking.verdict, names(ranking.matches[0].versions)) == ("match", in_order)
    assert names(await library.versions(live.id)) == in_order

    played = write(tmp_path / "clip.wav", part(performance(1, FORM, band="guitar", key=2, singer=1), 3, 8))
    best = (await library.identify(played)).matches[0]
    assert (best.song.id, best.versions[0].title) == (live.id, "Lanterns")

    await library.edit(later.id, original=True)
    assert (await library.hum(hum)).matches[0].song.id == later.id


async def test_the_original_is_named_through_a_cover_that_has_the_passage(library, add, tmp_path):
    await add("Lanterns", performance(1, FORM))
    await add("Lanterns (cover)", performance(1, "verse chorus bridge", band="piano", key=3, singer=1))
    whole = piece(1, "verse chorus bridge")
    ranking = await library.hum(write(tmp_path / "hum.wav", whole.hum(whole.sections[2].start_s, 12)))
    assert (ranking.verdict, names(match.song for match in ranking.matches)) == ("match", ["Lanterns"])


async def test_the_same_chords_under_another_tune_are_never_sure(library, add, tmp_path):
    song = piece(1, "verse chorus verse chorus")
    await add("Lanterns", song.render())
    melody = piece(5, "verse chorus verse chorus").melody * (*[song.beat_s / piece(5).beat_s] * 2, 1)
    melody[:, 2] += song.chords[0, 2] % 12 - piece(5).chords[0, 2] % 12
    stranger = replace(song, seed=5, melody=melody).render(band="piano", key=2, tempo=1.08)
    assert (await library.identify(write(tmp_path / "clip.wav", stranger))).verdict != "match"
    assert names(await library.versions((await add("Harbour", stranger)).id)) == ["Harbour"]
