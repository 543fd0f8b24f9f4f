"""The names and order of a model's parameters, and the checks of values that users give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from .._models import BuiltIn, Ingarch, Ordered, has_constant, is_additive, is_negbin, model_lags
from .._notes import counted, listing, quoted
from .._types import Floats, Params
from .cells import read_numbers


def parameter_names(model: BuiltIn, columns: Sequence[str], labels: Sequence[str]) -> list[str]:
    names = ["const"] * has_constant(model) + list(columns)
    dummies = isinstance(model, Ordered) and model.coding == "dummies"
    endings = [f"[T.{label}]" for label in labels[1:]] if dummies else [""]
    for prefix, lags in model_lags(model).items():
        names += [f"{prefix}.L{lag}{ending}" for lag in lags for ending in endings]
    return names + [f"{a}|{b}" for a, b in pairwise(labels)] + ["alpha"] * is_negbin(model)


def count_parameters(model: BuiltIn, columns: int, categories: int) -> int:
    cuts = max(categories - 1, 0)
    per_lag = cuts if isinstance(model, Ordered) and model.coding == "dummies" else 1
    lags = sum(map(len, model_lags(model).values()))
    return has_constant(model) + columns + lags * per_lag + cuts + is_negbin(model)


@dataclass(frozen=True)
class Known:
    """Parameters as a user gave them: in order, or with names."""

    values: Floats
    names: tuple[str, ...] | None

    @classmethod
    def read(cls, params: Params) -> "Known":
        names = None
        if isinstance(params, Mapping):
            names, params = tuple(map(str, params)), list(params.values())
        elif isinstance(params, pd.Series) and params.index.dtype.kind not in "iu":
            names = tuple(map(str, params.index))
        values = read_numbers([params] if np.isscalar(params) else params, "params")
        if names is not None and len(set(names)) < len(names):
            raise ValueError(f"params repeats a name: {quoted(names)}")
        return cls(np.array(values), names)

    def categories(self, model: BuiltIn, columns: Sequence[str]) -> tuple[str, ...] | int:
        """The labels that the cutpoints name, or else their number."""
        if self.names is None:
            base = count_parameters(model, len(columns), 1)
            step = count_parameters(model, len(columns), 2) - base
            return max(2, 1 + (len(self.values) - base) // step)
        cuts = [n for n in self.names if "|" in n and n not in columns and "[T." not in n]
        following = dict(name.split("|", 1) for name in cuts)
        labels = [label for label in following if label not in following.values()][:1]
        while labels and labels[-1] in following and len(labels) <= len(cuts):
            labels.append(following[labels[-1]])
        return tuple(labels) if len(labels) == len(cuts) + 1 > 1 else max(2, len(cuts) + 1)

    def fits(self, names: Sequence[str]) -> bool:
        return len(names) == len(self.values) and set(self.names or names) == set(names)

    def arrange(self, model: BuiltIn, columns: Sequence[str], labels: Sequence[str]) -> Floats:
        """The values in the model's order, if they are all there and allowed."""
        names = parameter_names(model, columns, labels)
        if not self.fits(names):
            raise ValueError(self._mismatch(names, bool(labels)))
        order = [self.names.index(name) for name in names] if self.names else slice(None)
        values = self.values[order]
        _check_values(model, dict(zip(names, values.tolist(), strict=True)), len(columns), labels)
        return values

    def _mismatch(self, names: Sequence[str], ordered: bool) -> str:
        needs = f"the model has {counted(len(names), 'parameter')}: {listing(names, limit=20)}"
        hint = ". If y lacks a category, pass it as an ordered Categorical that declares it"
        if self.names is None:
            return f"params has {counted(len(self.values), 'value')}, but {needs}{hint * ordered}"
        missing = [name for name in names if name not in self.names]
        unknown = [name for name in self.names if name not in names]
        faults = [f"lacks {quoted(missing)}"] * bool(missing)
        faults += [f"has the unknown {quoted(unknown)}"] * bool(unknown)
        return f"params {' and '.join(faults)}; {needs}"


def _check_values(
    model: BuiltIn, named: dict[str, float], n_columns: int, labels: Sequence[str]
) -> None:
    values = np.array(list(named.values()))
    if not np.isfinite(values).all():
        bad = [name for name, value in named.items() if not np.isfinite(value)]
        raise ValueError(f"params must be finite, but {quoted(bad)} is not")
    if labels and np.any(np.diff(values[1 - len(labels) :]) <= 0):
        raise ValueError(f"the cutpoints in params must increase: {values[1 - len(labels) :]}")
    if is_negbin(model) and not 0 <= named["alpha"] < 1e30:
        raise ValueError(f"alpha in params must be between 0 and 1e30, not {named['alpha']}")
    if isinstance(model, Ingarch):
        dynamic = values[1 + n_columns : len(values) - is_negbin(model)]
        if is_additive(model) and (values.min() < 0 or values[0] == 0):
            raise ValueError("under the identity link, params needs const > 0 and none negative")
        if max(np.abs(dynamic).max(), abs(dynamic.sum())) >= 1:
            raise ValueError(
                "in params, each coefficient on a lag and their sum must lie inside (-1, 1), "
                f"but they are {listing(dynamic.tolist())}"
            )
