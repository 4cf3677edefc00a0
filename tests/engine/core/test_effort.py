import pytest

from engine.core.effort import Effort
from engine.core.evidence import Budget


class Begun(Budget):
    """With a share of its time left, which stays so."""

    left = 1.0

    def __init__(self, left):
        super().__init__(3600)
        self.left = left


@pytest.mark.parametrize(("pieces", "count"), [(0.5, 60), (1, 60), (2, 30), (8, 20)])
def test_the_pieces_of_a_long_clip_share_the_effort(pieces, count):
    budget = Budget()
    assert Effort.of(budget, songs=100_000, pieces=pieces).count(60, least=20) == count
    assert not budget.ran_out


@pytest.mark.parametrize(
    ("songs", "left", "level"), [(100_000, 0.7, 1), (100_000, 0.3, 0.25), (100_000, 0.05, 0.2), (1000, 0.3, 1)]
)
def test_an_effort_that_is_cut_for_time_says_so_and_the_search_goes_on(songs, left, level):
    budget = Begun(left)
    assert Effort.of(budget, songs=songs).level == pytest.approx(level)
    assert (budget.spent(), budget.ran_out) == (False, level < 1)


def test_a_budget_knows_the_share_that_is_left():
    assert (Budget().left, Budget(0).left, Budget(1e6).left) == (1, 0, pytest.approx(1, abs=0.01))
