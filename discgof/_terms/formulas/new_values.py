"""A formula on other values than it was fitted on. It keeps its levels, knots and centres."""

from typing import Any

import numpy as np
import pandas as pd

from ..._containers import level_codes, matrices, refuse_unseen
from ..._types import Places
from . import masking
from .evaluation import Evaluated, Evaluator

_SAME = 1e-9  # the relative difference that rounding may leave between two evaluations


def evaluate_like(
    old: Evaluator,
    before: Evaluated,
    used: Places | slice,
    new: Evaluator,
    text: str,
    index: "pd.Index[Any]",
) -> Evaluated:
    """`before` is what the old evaluator made of the text, of whose rows some were `used`.

    `index` names the new rows.
    """
    for factor in filter(before.is_categorical, before.factors):
        code = masking.unmask(factor, as_code=True)
        seen = old.values(code).iloc[used].dropna().unique().tolist()
        cells = new.values(code).set_axis(index)
        refuse_unseen(cells, level_codes(cells, seen) < 0, repr(masking.unmask(factor)), seen)
    found = new.evaluate(text, (), before.spec)
    if "(" in before.masked or "{" in before.masked:
        _refuse_dependence(text, found, old, new)
    return found


def _refuse_dependence(text: str, alone: Evaluated, old: Evaluator, new: Evaluator) -> None:
    """A term such as ``x - x.mean()`` would take its centre from the new rows."""
    both = {name: old.read(name).followed_by(new.read(name)) for name in old.columns}
    order = old.order and new.order and old.order.followed_by(new.order)
    evaluator = Evaluator.on(both, old.length + new.length, order)
    together = evaluator.evaluate(text, range(old.length), alone.spec)
    rows = np.intersect1d(alone.rows, together.rows - old.length)
    everything = list(range(len(alone.names)))
    first = matrices.take(alone.on_all_rows(everything), rows)
    second = matrices.take(together.on_all_rows(everything), rows + old.length)
    for i in everything:
        a, b = matrices.row(first, i), matrices.row(second, i)
        if not np.allclose(a, b, _SAME, _SAME * np.abs(a[np.isfinite(a)]).max(initial=0)):
            raise ValueError(
                f"the term {alone.unmask(alone.names[i])!r} rests on the other rows, so it "
                "would mean something else in new ones; fit again with center(...) or "
                "scale(...), which keep their values, or with the term as a column of data"
            )
