import zlib
from dataclasses import replace

import numpy as np
import pytest

from engine import Library, LimitError, NoTuneError, registry
from engine.audio.decoding import RATE
from engine.core.packing import unpack
from engine.storage.wanted import MOST_OWN_CLIPS
from tests.support.libraries import opened
from tests.support.music import part, performance, piece, song_file, write

HERE, THERE, FORM = 7, 8, "verse chorus"


async def watch(library, person, samples, *, answer=1, scope=HERE, keep_s=3600, **how):
    path, since = write(library.folder.parent / "clip.wav", samples), await library.wanted.mark()
    await library.wanted.watch(path, scope=scope, person=person, answer=answer, keep_s=keep_s, since=since, **how)


async def news(library, serves=lambda _: True):
    return sorted((arrival.person, arrival.song.title) for arrival in await library.wanted.arrivals(serves))


async def stored(library):
    return [data for (data,) in await library._store.database.read("SELECT data FROM wanted_clips")]


def excerpt(seed=1):
    return part(performance(seed, "verse"), 4, 5)


async def test_the_recording_a_cover_and_a_hum_find_their_song_when_it_arrives_and_no_stranger_does(tmp_path):
    async with await opened(tmp_path / "library") as library:
        for person, samples in enumerate(
            [
                part(performance(1, FORM), 4, 5),
                part(performance(1, FORM, key=2, tempo=1.12), 4, 8),
                part(performance(1, FORM, band="piano", key=2), 2, 25),
                piece(1, FORM).hum(14, 14),
                excerpt(3),
            ]
        ):
            await watch(library, person, samples)
        await watch(library, 9, part(performance(1, FORM), 4, 5), scope=THERE)
        for person, answer in ((0, 1), (5, 2)):
            await library.wanted.ask("Some other name", scope=HERE, person=person, answer=answer)
        await library.add(song_file(tmp_path, 2, "verse"), scope=HERE)
        assert (await news(library), await library.wanted.unnamed(HERE)) == ([], 4)
        await library.add(song_file(tmp_path, 1, FORM), scope=HERE)
    async with await opened(tmp_path / "library") as library:
        assert await news(library, lambda scope: scope == THERE) == []
        assert await news(library) == [(person, "Song 1") for person in range(4)]
        assert await library.wanted.entries(HERE) == []
        for arrival in await library.wanted.arrivals():
            await library.wanted.told(arrival)
        assert (await news(library), len(await stored(library))) == ([], 2)


async def test_only_a_new_song_is_news_and_a_name_finds_it_too(library, tmp_path):
    song = (await library.add(song_file(tmp_path, 1, "verse"))).song
    await watch(library, 1, excerpt())
    await library.wanted.ask("Lanterns", scope=HERE, person=1, answer=1)
    await library.wanted.watch(tmp_path / "clip.wav", person=2, answer=1, keep_s=60, since=0, rejected=song.id)
    other = (await library.add(song_file(tmp_path, 2, "verse"))).song
    assert await news(library) == []
    await library.edit(other.id, title="Lanterns")
    assert await news(library) == [(1, "Lanterns")]
    await library.remove(other.id)
    assert (await news(library), len(await stored(library))) == ([], 2)


async def test_what_is_kept_is_coarse_and_goes_with_its_time_its_person_or_its_scope(library):
    await watch(library, 1, excerpt(), keep_s=-1)
    (data,) = await stored(library)
    arrays = unpack(bytearray(zlib.decompress(data)))
    assert set(np.unique(arrays.pop("fingerprint.matcher._plain.signs"))) == {-1, 0, 1}
    assert max(array.size for array in arrays.values()) < 5 * RATE / 50
    await library.maintain()
    assert await stored(library) == []
    rows = [(HERE, 1, answer, data) for answer in range(MOST_OWN_CLIPS)] + [(HERE, 2, 1, data), (THERE, 2, 1, data)]
    statement = "INSERT INTO wanted_clips VALUES (NULL, ?, ?, ?, 0, '', 0, 0, 1e12, NULL, ?)"
    await library._store.database.change(lambda connection: connection.executemany(statement, rows))
    with pytest.raises(LimitError, match="limit of 10 clips"):
        await watch(library, 1, excerpt(), answer=99)
    assert await library.forget(1) == MOST_OWN_CLIPS
    await library.remove_scope(HERE)
    assert [await library.wanted.unnamed(scope) for scope in (HERE, THERE)] == [0, 1]
    with pytest.raises(NoTuneError, match="one held note"):
        await watch(library, 3, np.sin(np.arange(4 * RATE, dtype=np.float32) * 0.1) / 2, hum=True)


async def test_features_that_are_damaged_or_of_another_version_are_never_searched(library, tmp_path):
    for person in (1, 2):
        await watch(library, person, excerpt())
    await library._store.database.write("UPDATE wanted_clips SET data = substr(data, 1, 900) WHERE person = 2")
    newer = [replace(each, reads=(replace(each.reads[0], version=99),)) for each in registry.MATCHERS[:1]]
    await library.add(song_file(tmp_path, 1, "verse"))
    async with await Library.open(library.folder, library.options, matchers=newer) as upgraded:
        assert await news(upgraded) == []
    await library._store.database.write("UPDATE wanted_clips SET tried = 0")
    assert await news(library) == [(1, "Song 1")]
