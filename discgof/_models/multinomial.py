"""Choice among categories that have no order."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from .._core.families import multinomial
from .._core.kernels import matrix
from .._core.predictors.lagged import Chain
from .._core.predictors.linear import Predictor
from .._core.shortcut import MultinomialShortcut, Shortcut
from .._notes import listing
from .._types import Floats, Lags
from .base import Model, Response, Shape, Symptom
from .builtin import BuiltIn
from .layout import Block, Conversion
from .ordered import lag_dummies
from .settings import lags_text, next_free, tidy_lags
from .supply import Supply

if TYPE_CHECKING:
    from .._fitting.likelihood import Likelihood


@dataclass(frozen=True, repr=False)
class Multinomial(BuiltIn):
    """The multinomial logit: ``log(P(Y_t = k) / P(Y_t = first)) = const[k] + x_t'b[k]``.

    The transform takes the categories in their sorted or declared order. Any order gives a valid
    test, though not the same one.

    Parameters
    ----------
    past_obs : int or sequence of int
        The lags of y, each as K - 1 indicators. Starting values are as in `Ordered`.
    """

    past_obs: Lags = 0
    _FIRST_FIELDS = 1

    def __post_init__(self) -> None:
        tidy_lags(self, "past_obs")

    @property
    def _response(self) -> Response:
        return Response.NOMINAL

    @property
    def _supplies(self) -> Supply:
        return Supply.CDF  # it has an index for each category

    @property
    def _needed_lags(self) -> tuple[int, ...]:
        return self._lags["y"]

    @property
    def _takes_sparse(self) -> bool:
        return False

    @property
    def _shortcut(self) -> Callable[..., Shortcut] | None:
        return None if self.past_obs else MultinomialShortcut

    def _describe(self, labels: Sequence[str]) -> str:
        order = f", {len(labels)} categories in the order {listing(labels, limit=12)}"
        return f"multinomial logit{order * bool(labels)}; {lags_text(self._needed_lags, 'y')}"

    def _objection(self, keyword: str, given: bool) -> str | None:
        if given and keyword in ("offset", "exposure"):
            return f"Multinomial has an index for each category, so it takes no {keyword}"
        return super()._objection(keyword, given)

    def _as_written(self, constant: bool, spanned: bool, categories: int) -> Model:
        return super()._as_written(constant or spanned, spanned, categories)

    def _lag_remedy(self, lags: int | list[int]) -> str:
        return f"use model=Multinomial(past_obs={lags})"

    def _blocks(self, shape: Shape) -> dict[Block, list[str]]:
        """All its parameters belong to the family."""
        lags = lag_dummies(self._regression_blocks(shape)[Block.LAGS], shape.labels)
        terms = ["const", *shape.columns, *lags]
        return {Block.SIDE: [f"{term}[{label}]" for label in shape.labels[1:] for term in terms]}

    def _labels_in(self, names: Sequence[str], shape: Shape) -> tuple[str, ...]:
        """No name holds the base. It is taken to be the number before the second label."""
        others = [name[6:-1] for name in names if name.startswith("const[")]
        if others and others[0].removeprefix("-").isdecimal():
            return (str(int(others[0]) - 1), *others)
        return ("base", *others) if others else ()

    def _predictor(self, likelihood: "Likelihood") -> Predictor:
        n, side = likelihood.n, likelihood.design.rows
        if not self.past_obs:
            family = multinomial.MultinomialFamily(n, likelihood.categories, side)
            return Predictor(family, matrix(0, n), None)
        side = matrix(len(side) + len(self._needed_lags) * (likelihood.categories - 1), n)
        side[: len(likelihood.design.rows)] = likelihood.design.rows
        family = multinomial.MultinomialFamily(n, likelihood.categories, side)
        return Chain(family, side, likelihood.rows.sources, likelihood.rows.lead)

    def _to_params(self, change: Conversion, likelihood: "Likelihood") -> None:
        transform: Floats = likelihood.design.transform
        size = len(change.values)
        for start in range(0, size, size // (likelihood.categories - 1)):
            change.mix(slice(start, start + len(transform)), transform)

    def _changes(self, symptom: Symptom) -> Iterator[BuiltIn]:
        if symptom.kind == "lag":
            yield replace(self, past_obs=next_free(symptom.lag, self._needed_lags))
