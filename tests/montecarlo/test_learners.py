"""No `Learner` rejects too many true models without a warning."""

import pytest
from bounds import assert_not_liberal, assert_size

pytest.importorskip("sklearn")
import learners

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("counts", [False, True], ids=["binary", "counts"])
def test_a_plain_regression_has_its_size_and_no_warning(counts):
    table = learners.study(learners.regression(counts, 0 if counts else 1), counts, 200, 1000, 0)
    assert_size(100 * table[learners.TESTS].mean(), 1000)
    assert not table["warned"].any()


@pytest.mark.parametrize(
    ("estimator", "counts", "samples"),
    [
        (learners.regression(False, 5), False, 1000),  # where the warning sets in
        (learners.regression(True, 1), True, 150),
        (learners.splines(False, 4), False, 1000),
        (learners.forest(True, 40), True, 150),
    ],
    ids=["penalised logit", "penalised Poisson", "splines", "forest"],
)
def test_others_are_warned_in_time(estimator, counts, samples):
    table = learners.study(estimator, counts, 200, samples, 0)
    assert_not_liberal(learners.unwarned_size(table), samples)
