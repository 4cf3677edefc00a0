from dataclasses import replace

import numpy as np
import pytest

from engine import Library, Limits, NoTuneError, Options
from engine.audio.decoding import RATE
from engine.core import query
from tests.support.backing_tracks import levelled
from tests.support.libraries import opened
from tests.support.music import midi_file, part, performance, piece, song_file, write
from tests.support.speech import spoken

SECONDS = np.arange(12 * RATE, dtype="f4") / RATE
NOISE = np.random.default_rng(0).normal(0, 0.1, len(SECONDS)).astype("f4")


@pytest.fixture
def ask(library, tmp_path):
    return lambda samples, **how: library.identify(write(tmp_path / "clip.wav", samples), **how)


def best(ranking):
    return ranking.verdict, ranking.matches[0].song.title, ranking.matches[0].method


async def test_a_transposed_karaoke_take_is_named_with_its_key_and_place(ask):
    ranking = await ask(part(performance(3, key=-2, singer=4), 21, 10))
    assert (*best(ranking), ranking.matches[0].key_shift) == ("match", "Song 3", "fingerprint", -2)
    assert ranking.matches[0].offset_s == pytest.approx(21, abs=0.3)


async def test_a_start_time_skips_what_comes_before(ask):
    ranking = await ask(np.concatenate([part(performance(1), 0, 12), part(performance(2), 30, 8)]), start_s=12)
    assert (*best(ranking), ranking.medley) == ("match", "Song 2", "fingerprint", ())
    assert (ranking.matches[0].offset_s, ranking.matches[0].clip_start_s) == pytest.approx((30, 12), abs=0.3)


async def test_another_arrangement_is_named(ask):
    ranking = await ask(part(performance(4, band="piano", key=3, tempo=0.9, singer=2), 10, 40))
    assert (*best(ranking)[:2], ranking.matches[0].key_shift) == ("match", "Song 4", 3)


async def test_a_medley_names_each_song_with_its_span(ask):
    songs = [part(performance(1), 10, 20), part(performance(5, key=2), 5, 20), part(performance(3), 30, 20)]
    medley = (await ask(np.concatenate(songs))).medley
    assert [match.song.title for match in medley] == ["Song 1", "Song 5", "Song 3"]
    spans = [time for match in medley for time in (match.clip_start_s, match.clip_end_s)]
    assert spans == pytest.approx([0, 20, 20, 40, 40, 60], abs=3)


@pytest.mark.parametrize(("seed", "title"), [(2, "Song 2"), (6, "Tune 6")])
@pytest.mark.parametrize("whistle", [False, True], ids=["hummed", "whistled"])
async def test_a_lone_voice_is_noticed_and_searched_among_recordings_and_scores(ask, seed, title, whistle):
    start_s = piece(seed).sections[1].start_s
    notes = piece(seed).melody.copy()
    notes[:, 0] += 0.25 * np.sin(1.3 * notes[:, 0])  # Nobody hums to a click track.
    ranking = await ask(replace(piece(seed), melody=notes).hum(start_s, 12, tempo=1.1, whistle=whistle))
    assert (*best(ranking), ranking.lone_voice) == ("match", title, "melody", True)
    assert np.nanmedian(np.abs(np.subtract(ranking.overlay.hummed, ranking.overlay.melody))) < 1


@pytest.mark.parametrize(
    "samples",
    [NOISE, 0.5 * np.sin(2 * np.pi * 220 * SECONDS), NOISE * np.exp(-30 * (SECONDS % 0.25)), None],
    ids=["noise", "tone", "drums", "another song"],
)
async def test_what_is_not_in_the_library_never_matches(ask, samples):
    assert (await ask(part(performance(9), 10, 20) if samples is None else samples)).verdict == "none"


async def test_one_held_note_is_said_to_be_no_tune(library, ask, tmp_path):
    note = sum(np.sin(2 * np.pi * 220 * k * SECONDS) / k**2 for k in range(1, 6)) * 0.4
    assert "note" in (await ask(note)).advice
    with pytest.raises(NoTuneError, match="note"):
        await library.hum(tmp_path / "clip.wav")


async def test_copies_and_versions_of_a_song_do_not_lower_its_confidence(tmp_path):
    cover = write(tmp_path / "cover.wav", part(performance(4, band="piano", key=3, tempo=0.9, singer=2), 10, 25))
    hum = write(tmp_path / "hum.wav", piece(4).hum(0, 10))
    async with await opened(tmp_path / "library") as library:
        await library.add(song_file(tmp_path, 4))
        before = [(await library.identify(clip)).matches[0].confidence for clip in (cover, hum)]
        await library.add(write(tmp_path / "remaster.wav", performance(4) * 0.5))
        await library.add(write(tmp_path / "live.wav", performance(4, band="guitar", key=-1, singer=7)))
        await library.add(midi_file(tmp_path, 4))
        after = [(await library.identify(clip)).matches[0].confidence for clip in (cover, hum)]
    assert min(before) > 0.9
    assert all(now >= then - 0.002 for now, then in zip(after, before, strict=True))


async def test_a_query_out_of_time_says_so(built, tmp_path):
    async with await Library.open(built, Options(lyrics_model=None, limits=Limits(query_s=0))) as library:
        assert (await library.identify(write(tmp_path / "clip.wav", part(performance(9), 0, 20)))).timed_out


async def test_an_empty_library_answers_none(tmp_path):
    async with await opened(tmp_path / "library") as library:
        clip = write(tmp_path / "hum.wav", piece(1).hum(0, 8))
        for ranking in (await library.identify(clip), await library.hum(clip), await library.find("any words")):
            assert (ranking.verdict, ranking.matches) == ("none", ())


async def test_music_far_under_talk_is_heard_between_the_words(ask, tmp_path):
    music = part(performance(2), 10, 20)
    talk = np.resize(
        spoken("Welcome back, everyone. Today, we talk about trains. And after that, the weather.", tmp_path),
        len(music),
    )
    ranking = await ask(0.1 * (talk / talk.std() + music / music.std() / 20))
    assert best(ranking) == ("match", "Song 2", "fingerprint")
    assert ranking.matches[0].offset_s - ranking.matches[0].clip_start_s == pytest.approx(10, abs=0.3)


async def test_a_song_with_an_unaccompanied_middle_is_not_taken_for_a_lone_voice(ask, monkeypatch):
    band, line = levelled(part(performance(20), 0, 34)), levelled(part(piece(20).hum(0, 20), 0, 14))
    tracked, plain = [], query.track_pitch
    monkeypatch.setattr(query, "track_pitch", lambda samples: tracked.append(len(samples) / RATE) or plain(samples))
    assert not (await ask(np.concatenate([band, line, band]))).lone_voice
    assert tracked == [12, 6, 6]


async def test_a_short_transposed_song_is_found_in_minutes_of_others(ask):
    others = [levelled(part(performance(seed), 0, 45)) for seed in (20, 21, 22)]
    ranking = await ask(np.concatenate([*others[:2], levelled(part(performance(3, key=2), 10, 15)), others[2]]))
    assert best(ranking) == ("match", "Song 3", "fingerprint")
    assert ranking.matches[0].clip_start_s == pytest.approx(90, abs=2)
