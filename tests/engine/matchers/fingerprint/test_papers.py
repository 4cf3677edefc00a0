from dataclasses import replace

import numpy as np

from benchmarks import fingerprint_papers as papers
from engine.audio.spectrum import spectrum_of
from engine.matchers.fingerprint import fingerprint_of
from tests.support.backing_tracks import SEEDS, song
from tests.support.music import part


def features(settings):
    return [fingerprint_of(spectrum_of(song(seed), window_s=settings.window_s), settings) for seed in SEEDS]


def test_each_run_votes_once_for_every_song_that_holds_its_nearest():
    library = features(papers.HK)
    points = papers.nearest_ssf_votes([*library, library[3]], papers.HK)(part(song(3), 5, 4))
    runs = 40 - 2
    assert runs - 2 <= points[3] == points[-1] <= runs  # The first and the last run hear the cut.
    assert np.delete(points, [3, 6]).max() <= 2


def test_suffix_votes_name_the_song_across_segments():
    settings = replace(papers.OF_2014, window_s=0.4)
    points = papers.SuffixVotes(features(settings), settings, segment_songs=4)(part(song(5), 5, 20))
    assert (len(points), points.argmax()) == (len(SEEDS), 5)
