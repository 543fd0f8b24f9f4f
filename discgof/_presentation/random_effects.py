"""What reports say of random effects. The table follows that of lme4's summary."""

from itertools import combinations

from .._models import covariance
from .._models.base import Model
from .._models.settings import with_slopes
from .._notes import counted
from .._results import Fit
from .._terms import RandomPart
from . import formats
from .page import Section, table_of


def _random_part(fit: Fit) -> RandomPart | None:
    """On the rows in the likelihood."""
    random = fit._sample.random
    if random is None or not fit.model._effects.is_random:
        return None
    return random.take(fit._specification.used)


def described_model(fit: Fit) -> Model:
    """The model, with the slopes that a formula has stated in its place."""
    random = _random_part(fit)
    if random is None or not (slopes := [name for term in random.terms for name in term.slopes]):
        return fit.model
    return with_slopes(fit.model, slopes)


def terms_line(fit: Fit) -> list[str]:
    if (random := _random_part(fit)) is None or random.exact:
        return []
    return [f"random: {' + '.join(map(str, random.shapes))}, by Laplace's approximation"]


def exact_legend(fit: Fit) -> str:
    """For one intercept, which has a row in an ordinary table."""
    random = _random_part(fit)
    if random is None:
        return ""
    return f"{counted(random.units.n_levels, 'level')}; the likelihood is exact, by quadrature."


def random_table(fit: Fit) -> Section:
    """One row for each column of each term, with its correlations with the rows above."""
    random = _random_part(fit)
    assert random is not None
    params = fit.params.to_numpy()[-len(covariance.parameter_names(random.shapes)) :]
    groups, levels, names, sigmas, correlations = [], [], [], [], []
    for term, at in zip(random.terms, covariance.spans(random.shapes), strict=True):
        size, own = len(term.shape.columns), params[at].tolist()
        pairs = dict(zip(combinations(range(size), 2), own[size:], strict=True))
        for j, name in enumerate(term.shape.columns):
            groups.append("" if j else term.grouping.name)
            levels.append("" if j else str(term.grouping.n_levels))
            names.append(name)
            sigmas.append(own[j])
            known = [f"{pairs[i, j]:5.2f}" if own[i] * own[j] else "   NA" for i in range(j)]
            correlations.append(" ".join(known))
    columns = {"Groups": groups, "Levels": levels, "Name": names}
    columns["Variance"] = formats.coefficients([sigma * sigma for sigma in sigmas], [])[0]
    columns["Std.Dev."] = formats.coefficients(sigmas, [])[0]
    if any(correlations):
        columns["Corr"] = correlations
    return table_of(columns, "lrlrrl"[: len(columns)], "Random effects:")
