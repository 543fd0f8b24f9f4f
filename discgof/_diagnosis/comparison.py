"""A model before and after a change, from which a repair takes its words and its consequences."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._fitting.engines import Estimate
from .._frames import labelled
from .._models.base import Scaling
from .._notes import listing
from .._results.fit import Fit
from .._terms import Home
from .._types import Floats
from .robust_gain import robust_gain

_SIGNIFICANT = 1.96
_UNCHANGED = 1.1  # standard errors that scale by less than this are said to stay
_A_TURN, _A_BEND = 0.15, 0.05  # of the range of an effect; less is not worth a word


def bic(found: Estimate) -> float:
    return float(np.log(len(found.lower)) * len(found.params) - 2 * found.loglik)


@dataclass(frozen=True)
class Comparison:
    """Two estimates on the same rows."""

    before: Estimate
    after: Estimate

    @property
    def gain(self) -> float:
        if self.after.sandwich is not None:
            return robust_gain(self.before, self.after)
        return bic(self.before) - bic(self.after)

    @cached_property
    def added(self) -> list[str]:
        """The columns of X that are new."""
        return [name for name in self.after.sample.names if name not in self.before.sample.names]

    def index_of(self, columns: Iterable[str]) -> Floats:
        """What these columns add to an index after the change, in each row of its sample."""
        sample, params = self.after.sample, self.after.params
        total = np.zeros(sample.n)
        for name in columns:
            total += params[name] * sample.column(name)
        return total

    def added_to(self, home: Home, prefix: str) -> Floats:
        """The same for the new columns of a second equation, whose slopes have this prefix."""
        new, old = self.after.sample.equations[home], self.before.sample.equations[home].names
        total = np.zeros(self.after.sample.n)
        for name, row in zip(new.names, new.values, strict=True):
            total += 0 if name in old else self.after.params[prefix + name] * row
        return total

    def moves(self, shift: float) -> str:
        """What a shift of the index does, in the model's own terms."""
        model = self.after.model
        if model._scaling is Scaling.POSITIVE:
            return f"moves the mean by {shift:+.3g}"
        if model._multiplies is None:
            return f"moves the index by {shift:+.2f}"
        return f"multiplies the {model._multiplies} by {times(shift)}"

    @property
    def index_name(self) -> str:
        """A curve is straight or bent on the scale of the index, so sentences must name that."""
        model = self.after.model
        if model._scaling is Scaling.POSITIVE:
            return "the mean"
        return "the index" if model._multiplies is None else f"the log of the {model._multiplies}"

    def spans(self, swing: float) -> str:
        """The same for the range of an effect."""
        model = self.after.model
        if model._scaling is Scaling.POSITIVE:
            return f"a difference of {swing:.3g} in the mean"
        if model._multiplies is None:
            return f"a difference of {swing:.2f} in the index"
        return f"a factor of {times(swing)} in the {model._multiplies}"

    @cached_property
    def in_probability(self) -> str:
        """The size of any change, whatever the model."""
        old, new = (by_position(e, e.upper - e.lower) for e in (self.before, self.after))
        size = np.nanmean(np.abs(new - old))
        return f"The probability of what was observed moves by {size:.2g} on average."

    @property
    def is_rescaled(self) -> bool:
        """Whether a coefficient means something else after the change."""
        return self.before.model._unit_of_slopes != self.after.model._unit_of_slopes

    def consequences(self, before: Fit, after: Fit, altered: Iterable[str]) -> pd.DataFrame:
        """The user's terms that are in both fits, but for those whose meaning was `altered`."""
        own = set(self.before.sample.names) - set(altered)
        names = [
            name
            for name in before.params.index
            if name in after.params.index and (name in own or name.rpartition("[")[0] in own)
        ]
        columns = {"before": before.params, "se_before": before.bse}
        columns |= {"after": after.params, "se_after": after.bse}
        table = {key: values.to_dict() for key, values in columns.items()}
        rows = [[table[key][name] for key in table] for name in names]
        return pd.DataFrame(np.reshape(rows, (-1, 4)), labelled(names), labelled(table))


def times(log_ratio: float) -> str:
    """A ratio with enough digits to tell it from 1."""
    ratio = np.exp(np.clip(log_ratio, -50, 50))
    if 1000 <= ratio < 1e9:
        return f"{float(f'{ratio:.3g}'):,.0f}"
    return f"{ratio:.4g}" if abs(log_ratio) < 0.01 else f"{ratio:.3g}"


def by_position(found: Estimate, values: Floats) -> Floats:
    """Values of the rows in the likelihood, at the places of the caller's rows; NaN elsewhere."""
    places = found.sample.positions
    result = np.full(places.max() + 1, np.nan)
    result[places[found.used]] = values
    return result


def gist(consequences: pd.DataFrame, is_rescaled: bool) -> str:
    """What a repair does to the user's own estimates, in a sentence or two."""
    values = consequences.to_numpy()
    known = np.all(np.isfinite(values), axis=1) & np.all(values[:, 1::2] > 0, axis=1)
    if not known.any():
        return ""
    names, (old, old_error, new, new_error) = consequences.index[known], values[known].T
    old_z, new_z = old / old_error, new / new_error
    if is_rescaled:
        at = int(np.abs(new_z - old_z).argmax())
        text = (
            "The coefficients change their scale; the largest move of a z value is that of "
            f"{names[at]}, from {old_z[at]:.1f} to {new_z[at]:.1f}."
        )
    else:
        ratio, moves = np.median(new_error / old_error), np.abs(new - old) / new_error
        errors = f"become {ratio:.2g} times as large"
        if 1 / _UNCHANGED < ratio < _UNCHANGED:
            errors = "hardly change"
        text = (
            f"Standard errors {errors}; the largest move of an estimate is that of "
            f"{names[int(moves.argmax())]}, by {moves.max():.1f} of them."
        )
    was, is_now = np.abs(old_z) > _SIGNIFICANT, np.abs(new_z) > _SIGNIFICANT
    changes = {"No longer": was & ~is_now, "Newly": is_now & ~was}
    told = [
        f" {how} significant at 5%: {listing(names[chosen], limit=4)}."
        for how, chosen in changes.items()
        if chosen.any()
    ]
    return text + ("".join(told) or " No term gains or loses significance.")


def course(x: Floats, effect: Floats) -> tuple[str, float]:
    """How a fitted effect runs along x, and its range. The outermost rows are passed over."""
    order = np.argsort(x, kind="stable")
    inner = order[len(x) // 50 : len(x) - len(x) // 50]
    values, first = np.unique(x[inner] if np.ptp(x[inner]) else x, return_index=True)
    curve = (effect[inner] if np.ptp(x[inner]) else effect)[first]
    swing, moves = float(np.ptp(curve)), list[bool]()
    low = high = curve[0]
    for value in (*curve[:: 1 + len(curve) // 200], curve[-1]):
        low, high = min(low, value), max(high, value)
        for rises, distance in ((True, value - low), (False, high - value)):
            if distance > _A_TURN * swing and moves[-1:] != [rises]:
                moves.append(rises)
                low = high = value
                break
    words = ["rises" if rises else "falls" for rises in moves]
    if len(words) != 1:
        return " and then ".join(words) if 0 < len(words) < 4 else "runs in waves", swing
    early = abs(np.interp((values[0] + values[-1]) / 2, values, curve) - curve[0])
    if abs(early - swing / 2) < _A_BEND * swing:
        return words[0], swing
    return f"{words[0]} {'ever more slowly' if early > swing / 2 else 'ever faster'}", swing
