import numpy as np
import pytest

from engine.matchers.harmony.alignment import BIAS, JUMP, UNEVEN, UNIT, best_chain, chain_scores, in_every_key
from engine.matchers.harmony.features import LEVELS, WIDTH, transposed


def random_song(frames, seed=0):
    return np.random.default_rng(seed).integers(-4, 5, (frames, WIDTH)).astype(np.int8)


def plain_chain_score(clip, song):
    """The recurrence as the module's docstring gives it, with no banking and no overflow."""
    similar = clip.astype(int) @ song.T - BIAS
    cells, finished = np.full((len(clip) + 2, len(song) + 2), -(10**9)), JUMP
    cells[:2] = 0
    for i, row in enumerate(similar):
        slow = cells[i, 1:-1] + (similar[i - 1] if i else 0)
        carried = np.maximum(cells[i + 1, 1:-1], np.maximum(cells[i + 1, :-2], slow) - UNEVEN)
        cells[i + 2, 2:] = row + np.maximum(carried, finished - JUMP)
        finished = max(finished, cells[i + 2].max())
    return cells.max() / UNIT


@pytest.mark.parametrize("step", [0.6, 1, 1.4])
def test_scores_and_runs_agree_with_the_plain_recurrence(step):
    song = random_song(300)
    places = np.concatenate([(start + step * np.arange(60)).astype(int) for start in (200, 10, 110)])
    clips = in_every_key((transposed(song[places], 4) + random_song(180, 1) / 2) / LEVELS)
    scores = chain_scores(clips, song)
    assert scores.argmax() == 4
    assert scores[4] == plain_chain_score(clips[4], song)
    runs = best_chain(clips[4], song)
    assert [run.song_frames[0] for run in runs] == pytest.approx([200, 10, 110], abs=1)
    assert [run.tempo_ratio for run in runs] == pytest.approx([step] * 3, abs=0.04)
    assert sum(run.score for run in runs) - 2 * JUMP / UNIT == pytest.approx(scores[4])


def test_a_long_exact_match_does_not_overflow():
    song = random_song(2000)
    clip = in_every_key(song / LEVELS)[0]
    assert chain_scores([clip], song)[0] == ((clip.astype(int) * song).sum() - BIAS * len(song)) / UNIT
