from itertools import combinations, pairwise, product

import numpy as np
import pytest

from engine.structure.form.crf import best_path, marginals_of


@pytest.mark.parametrize("seed", range(3))
def test_the_marginals_and_the_best_path_are_those_of_trying_every_way(seed):
    random = np.random.default_rng(seed)
    scores, transitions = random.normal(size=(2, 5, 5)), random.normal(size=(3, 3))
    ways = [
        [(label, *pair) for label, pair in zip(labels, pairwise([0, *cuts, 4]), strict=True)]
        for count in range(4)
        for cuts in combinations((1, 2, 3), count)
        for labels in product((0, 1), repeat=count + 1)
    ]
    weights = np.exp(
        [
            sum(scores[one] for one in way)
            + sum(transitions[pair] for pair in pairwise([2, *(one[0] for one in way), 2]))
            for way in ways
        ]
    )
    marginals = marginals_of(scores, transitions)
    assert marginals.log_total == pytest.approx(np.log(weights.sum()))
    assert marginals.segments[1, 1, 3] == pytest.approx(weights @ [(1, 1, 3) in way for way in ways] / weights.sum())
    assert marginals.transitions[2, 0] == pytest.approx(weights @ [way[0][0] == 0 for way in ways] / weights.sum())
    assert best_path(scores, transitions) == ways[weights.argmax()]
