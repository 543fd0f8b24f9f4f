"""Where the bootstrap of a mixed model loses its size: Laplace's approximation is biased.

An exact likelihood's score has mean 0 in samples from the model. Laplace's does not, if each level
has little information, as with a few binary rows. The replicates then come from the wrong
variances. The boundary is fitted to the simulations in docs/validation.md.
"""

import numpy as np

from .._core.kernels import Stop
from .._core.mixed.model import MixedModel
from .._fitting.engines import CompiledEngine, Engine
from .._fitting.likelihood import Likelihood
from .._jobs.schedule import interruptibly
from .._models.layout import Block
from .._notes import Notes
from .._types import Floats

_DRAWS = 32  # they measure the bias to within 0.2
_LARGEST_BIAS = 1.2  # one standard deviation, and that error
# With rare events the bias does harm before it is that large. It shows in the levels whose y are
# all least or all most: they are these shares of a grouping, and so many lie at the same end.
_MOST_OF_CATEGORIES, _MOST_OF_COUNTS, _MANY_LEVELS = 0.25, 0.5, 60
_KEY = np.arange(4, dtype=np.uint64)  # the warning does not depend on the caller's seed


def score_bias(engine: CompiledEngine, draws: int = _DRAWS) -> float:
    """The largest mean score of a parameter of the random terms, in its standard deviations."""
    likelihood, stop = engine.likelihood, Stop()
    core, at = likelihood.load(stop), likelihood.layout.at[Block.SIGMA]
    assert isinstance(core, MixedModel)

    def scores() -> list[Floats]:
        drawn = (k for k in range(draws) if core.simulate(engine.theta, _KEY, k) is not None)
        gradients = (core.gradient_at(engine.theta) for _ in drawn if not stop.is_set())
        return [gradient[at] for gradient in gradients if gradient is not None]

    found = np.array(interruptibly(scores, stop, likelihood.work * draws / 5))
    if len(found) < draws / 2:
        return 0.0
    return float(np.max(np.abs(found.mean(axis=0)) / found.std(axis=0, ddof=1).clip(1e-100)))


def extreme_share(likelihood: Likelihood) -> float:
    """The largest share of a grouping's levels in which y is always least, or always most.

    Half of all binary pairs are so by chance, and do no harm until they are many.
    """
    assert likelihood.mixed is not None
    y = likelihood.series[likelihood.rows.lead :]
    most = max(1.0, y.max()) if likelihood.trials is None else likelihood.trials
    shares = [0.0]
    for codes in (term.grouping.codes for term in likelihood.mixed.terms):
        ends = [np.sum(np.bincount(codes, inside) == 0) for inside in (y > 0, y < most)]
        if max(ends) >= _MANY_LEVELS:
            shares.append(float(sum(ends) / (codes.max() + 1)))
    return max(shares)


def warn_of_laplace_bias(engine: Engine, is_estimated: bool, notes: Notes) -> None:
    if not (is_estimated and isinstance(engine, CompiledEngine) and engine.likelihood.mixed):
        return
    is_categorical = engine.likelihood.categories or engine.likelihood.series.max() <= 1
    most = _MOST_OF_CATEGORIES if is_categorical else _MOST_OF_COUNTS
    if extreme_share(engine.likelihood) > most or score_bias(engine) > _LARGEST_BIAS:
        notes.warn(
            "Laplace's approximation is biased here: there are many levels with little "
            "information in each. The test may then reject a true model far too often, or too "
            "seldom. A model with one random intercept has an exact likelihood; so fit that, or "
            "leave out the term whose levels have the fewest rows."
        )
