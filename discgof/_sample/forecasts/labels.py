"""Which label of y each column of probabilities belongs to, when the columns do not say."""

from typing import Any

from ..._containers import Cells, label
from ..._notes import quoted


def labels_of_columns(count: int, seen: list[Any], y: Cells, indexed: bool) -> list[str]:
    """`seen` are the labels that occur, in y's own order. `indexed` says that y has an index."""
    for labels in (list(y.levels or ()) if y.declared else [], seen):
        if len(labels) == count:
            return _in_their_one_order(labels, indexed, "forecast")
    names = [label(value) for value in seen]
    runs = {first: [str(first + k) for k in range(count)] for first in (0, 1)}
    fitting = [first for first, run in runs.items() if set(names) <= set(run)]
    if len(fitting) > 1:
        frames = [_frame("forecast", f"np.arange({k}, {k + count})", indexed) for k in fitting]
        raise ValueError(
            f"forecast has {count} columns and y holds only {quoted(names)}, so they could stand "
            f"for 0 to {count - 1} or for 1 to {count}; say which, with forecast={frames[0]} or "
            f"{frames[1]}"
        )
    return runs[fitting[0] if fitting else 0]


def labels_of_one_column(seen: list[Any], y: Cells, indexed: bool) -> list[str]:
    """The two labels, of which the second is the one that was forecast."""
    labels = list(y.levels) if y.declared and y.levels and len(y.levels) == 2 else seen
    if len(labels) == 2 and any(isinstance(value, str) for value in labels):
        return _in_their_one_order(labels, indexed, "np.c_[1 - forecast, forecast]")
    return ["-1", "1"] if {label(value) for value in labels} == {"-1", "1"} else ["0", "1"]


def _in_their_one_order(labels: list[Any], indexed: bool, table: str) -> list[str]:
    """scikit-learn sorts a Categorical's labels, and statsmodels keeps their order."""
    declared = [label(value) for value in labels]
    try:
        alphabetical = [label(value) for value in sorted(labels)]
    except TypeError:  # nobody can have sorted them
        return declared
    if declared != alphabetical:
        kept, resorted = (_frame(table, repr(names), indexed) for names in (declared, alphabetical))
        raise ValueError(
            f"y declares its categories in the order {quoted(declared)}, which is not their sorted "
            "order, and forecast does not say which it follows; for y's order, as from "
            f"statsmodels, pass forecast={kept}, and for the sorted one, as from scikit-learn, "
            f"{resorted}"
        )
    return declared


def _frame(table: str, columns: str, indexed: bool) -> str:
    index = ", index=y.index" if indexed else ""
    return f"pd.DataFrame(np.asarray({table}), columns={columns}{index})"
