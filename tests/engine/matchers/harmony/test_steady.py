import numpy as np
import pytest

from engine.matchers.harmony import steady

CHARGE = steady.BIAS / steady.BLOCK / steady.UNIT  # For each frame.


def line(tempo, *, first=0, last=120, at=50, value=0.5):
    similar, frames = np.zeros((120, 400), np.float32), np.arange(first, last)
    similar[frames, at + (tempo * frames + 0.5).astype(int)] = value
    return similar


@pytest.mark.parametrize("tempo", steady.TEMPOS[[0, 3, 6, 10, 12]])
def test_a_steady_line_has_no_penalty_for_its_tempo(tempo):
    run, warp_rate = steady.steady_run(line(tempo))
    assert run.score == steady.steady_score(line(tempo)) == 120 * (0.5 - CHARGE)
    assert run.clip_frames.tolist() == list(range(120))
    assert line(tempo)[run.clip_frames, run.song_frames].all()
    assert warp_rate == 0


def test_a_run_leaves_out_what_does_not_agree():
    run, _ = steady.steady_run(line(1, first=40, last=80))
    assert (run.clip_frames[0], run.clip_frames[-1], run.song_frames[0]) == (40, 79, 90)


@pytest.mark.parametrize("slip", [-1, 1])
def test_a_slip_is_followed_at_its_penalty(slip):
    similar = line(1, last=60) + line(1, first=60, at=50 + slip)
    run, warp_rate = steady.steady_run(similar)
    assert run.score == 120 * (0.5 - CHARGE) - steady.SLIP / steady.UNIT
    assert (run.song_frames[59], run.song_frames[60], warp_rate) == (109, 110 + slip, 1 / 120)


def test_a_wandering_line_scores_under_half_of_a_steady_one():
    similar = np.zeros((120, 400), np.float32)
    similar[np.arange(120), 50 + np.cumsum(np.random.default_rng(0).choice([0, 1, 2], 120))] = 0.5
    assert steady.steady_score(similar) < steady.steady_score(line(1)) / 2


@pytest.mark.parametrize(("frames", "most"), [(400, 81), (1000, 32)])
def test_a_long_piece_of_the_likest_frames_does_not_overflow(frames, most):
    assert steady.steady_score(np.full((frames, 1700), 3, np.float32)) == frames * (most / 64 - CHARGE)


@pytest.mark.parametrize("shape", [(1, 1), (3, 50), (50, 2)])
def test_the_smallest_sounds_align_within_their_frames(shape):
    for value in (-1, 1):
        run, _ = steady.steady_run(np.full(shape, value, np.float32))
        assert 0 <= run.clip_frames.min() <= run.clip_frames.max() < shape[0]
        assert 0 <= run.song_frames.min() <= run.song_frames.max() < shape[1]
