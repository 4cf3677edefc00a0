import numpy as np

from engine.audio.decoding import Sound
from engine.core.query import Query
from tests.support.music import part, performance


def test_a_stretch_takes_its_melody_from_the_whole_clips():
    query = Query(Sound(part(performance(1), 0, 20)))
    afresh, _, reused = query.band_between(6.4, 19.2).salience, query.salience, query.band_between(6.4, 19.2).salience
    assert np.shares_memory(reused.pitch, query.salience.pitch)
    assert (len(reused.pitch), len(reused.vowels)) == (200, 100)
    assert np.mean(reused.pitch[:, 0] == afresh.pitch[:200, 0]) > 0.8
    assert np.corrcoef(reused.vowels.ravel(), afresh.vowels[:100].ravel())[0, 1] > 0.8
