import math

import pytest

from engine.core.evidence import Evidence
from engine.search.verdict import judge


def found(**methods):
    return {
        method: {song: Evidence(song, weight, 0, 0, 10) for song, weight in weights.items()}
        for method, weights in methods.items()
    }


def confidences(findings, size=50, same=False):
    return {one.song: one.confidence for one in judge(findings, size, lambda *_: same).candidates}


def test_confidence_is_the_likelihood_ratio_against_the_size_of_the_library():
    findings = found(harmony={1: math.log(900)})
    assert confidences(findings)[1] == pytest.approx(0.9)
    assert confidences(findings, size=8050)[1] == pytest.approx(0.1)


def test_an_equal_rival_halves_confidence_and_an_equal_version_does_not():
    findings = found(harmony={1: math.log(900), 2: math.log(900)})
    assert confidences(findings)[1] == pytest.approx(0.49, abs=0.02)
    assert confidences(findings, same=True) == pytest.approx({1: 0.9, 2: 0.9})


def test_tune_and_words_add_up():
    judgement = judge(found(harmony={1: 6, 2: 7}, lyrics={1: 8}), 50, lambda *_: False)
    assert (judgement.verdict, [one.llr for one in judgement.candidates]) == ("match", [14, 7])


def test_a_song_without_words_keeps_its_weight():
    alone = judge(found(harmony={1: 12}), 50, lambda *_: False).candidates[0]
    beside = judge(found(harmony={1: 12}, lyrics={2: 0.5}), 50, lambda *_: False).candidates[0]
    assert (beside.song, beside.llr) == (1, alone.llr)


def test_another_backing_track_is_no_evidence_against_a_cover():
    (one,) = judge(found(fingerprint={1: -5}, harmony={1: 12}), 50, lambda *_: False).candidates
    assert (one.llr, one.method) == (12, "harmony")


@pytest.mark.parametrize(("weight", "method"), [(10, "harmony"), (30, "fingerprint")])
def test_a_faithful_cover_is_not_called_the_same_backing_track(weight, method):
    assert judge(found(fingerprint={1: weight}, harmony={1: 40}), 50, lambda *_: False).candidates[0].method == method
