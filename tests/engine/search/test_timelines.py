import numpy as np
import pytest

from engine import cue_sheet, track_list
from engine.audio.decoding import RATE
from tests.support.libraries import opened
from tests.support.music import ffmpeg, part, performance, song_file, write


def clip(folder, *parts):
    """From the seed, start and length of each part."""
    return write(folder / "clip.wav", np.concatenate([part(performance(seed), *span) for seed, *span in parts]))


def spans(ranking):
    return [(one.song.title, one.clip_start_s, one.clip_end_s) for one in ranking.timeline]


def near(*expected):
    return [(title, pytest.approx(start, abs=3), pytest.approx(end, abs=3)) for title, start, end in expected]


async def test_one_song_in_a_longer_recording_is_placed(library, tmp_path):
    ranking = await library.identify(clip(tmp_path, (8, 0, 25), (2, 10, 20), (9, 0, 20)))
    assert (spans(ranking), ranking.medley) == (near(("Song 2", 25, 45)), ())


async def test_a_song_is_listed_each_time_that_it_comes(library, tmp_path):
    ranking = await library.identify(clip(tmp_path, (1, 0, 20), (2, 10, 20), (1, 30, 20)))
    assert spans(ranking) == near(("Song 1", 0, 20), ("Song 2", 20, 40), ("Song 1", 40, 60))


async def test_a_long_recording_is_searched_in_windows_with_progress(library, tmp_path):
    seeds, progress = [1, 2, 3, 4, 5] * 3, []

    async def note(done_s, total_s):
        progress.append((done_s, total_s))

    ranking = await library.identify(clip(tmp_path, *((seed, 5, 35) for seed in seeds)), on_progress=note)
    assert spans(ranking) == near(*((f"Song {seed}", 35 * at, 35 * at + 35) for at, seed in enumerate(seeds)))
    assert len(progress) > 1
    assert progress[-1] == pytest.approx((525, 525), abs=1)
    assert track_list(ranking.timeline).splitlines()[0] == "0:00 Band - Song 1"
    assert cue_sheet(ranking.timeline, "set.mp3").count(" AUDIO\n") == 15


async def test_a_compilation_in_the_library_hides_no_song(tmp_path):
    async with await opened(tmp_path / "library") as library:
        for seed in (1, 2, 3):
            await library.add(song_file(tmp_path, seed))
        await library.add(clip(tmp_path, (1, 0, 40), (2, 0, 40), (3, 0, 40)), title="Summer 1999")
        ranking = await library.identify(clip(tmp_path, (3, 10, 20), (2, 10, 20), (1, 10, 20)))
    assert spans(ranking) == near(("Song 3", 0, 20), ("Song 2", 20, 40), ("Song 1", 40, 60))


async def test_a_jingle_that_songs_share_is_no_evidence_and_does_not_end_the_search(tmp_path):
    jingle = (7, 20, 8)
    async with await opened(tmp_path / "library") as library:
        for seed in (1, 2):
            await library.add(clip(tmp_path, jingle, (seed, 0, 55)), title=f"Song {seed}")
        await library.add(song_file(tmp_path, 3))
        assert (await library.identify(clip(tmp_path, jingle, (9, 0, 30)))).verdict != "match"
        assert "jingle" in (await library.identify(clip(tmp_path, jingle))).advice
        assert spans(await library.identify(clip(tmp_path, jingle, (3, 10, 20)))) == near(("Song 3", 8, 28))


@pytest.mark.parametrize(("speed", "semitones"), [(1.5, 7), (2 / 3, -7)])
async def test_a_resampled_clip_has_its_key_and_speed_the_right_way_round(library, tmp_path, speed, semitones):
    ffmpeg("-i", clip(tmp_path, (4, 10, 20)), "-af", f"asetrate={round(RATE * speed)}", path := tmp_path / "sped.wav")
    best = (await library.identify(path)).matches[0]
    assert (best.song.title, best.key_shift, best.tempo_ratio) == ("Song 4", semitones, pytest.approx(speed, rel=0.05))


async def test_another_audio_track_is_tried_when_the_first_gives_nothing(library, tmp_path):
    noise = ("-f", "lavfi", "-i", "anoisesrc=d=10:a=0.1:seed=1")
    ffmpeg(*noise, "-i", clip(tmp_path, (2, 10, 10)), "-map", 0, "-map", 1, path := tmp_path / "screen.mkv")
    assert spans(await library.identify(path)) == near(("Song 2", 0, 10))


async def test_the_track_that_a_player_would_play_is_heard_first(library, tmp_path):
    first = clip(tmp_path, (1, 10, 10)).rename(tmp_path / "first.wav")
    default = ("-map", 0, "-map", 1, "-disposition:a:0", 0, "-disposition:a:1", "default")
    ffmpeg("-i", first, "-i", clip(tmp_path, (2, 10, 10)), *default, path := tmp_path / "two.mka")
    assert spans(await library.identify(path)) == near(("Song 2", 0, 10))


async def test_a_piece_of_a_stream_whose_clock_starts_late_is_heard_whole(library, tmp_path):
    ffmpeg("-i", clip(tmp_path, (3, 10, 12)), "-c:a", "aac", "-output_ts_offset", 5000, path := tmp_path / "piece.ts")
    assert spans(await library.identify(path)) == near(("Song 3", 0, 12))
