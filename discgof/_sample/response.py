"""The response: categories in their order, or whole numbers."""

from collections.abc import Callable, Sequence

import numpy as np

from .._containers import Cells, label, looks_numeric, refuse_numbers_as_text, warn_of_spellings
from .._notes import Notes, quoted
from .._types import Floats, Mask

MAX_CATEGORIES = 1000
MAX_COUNT = 1e14
# A product is off by a few units in its last place, also if a factor had single precision.
_RELATIVE_ERROR = 2 * float(np.finfo(np.float32).eps)
_LEAST_ERROR, _MOST_ERROR = 1e-9, 1e-2


def rank_categories(
    y: Cells, notes: Notes, expected: Sequence[str] | int | None, ordered: bool = True
) -> tuple[Floats, tuple[str, ...]]:
    """Codes 0 .. K - 1 and their labels.

    `expected` has the labels that known cutpoints name, or their number. Categories that do not
    occur are then kept. Unless they must be `ordered`, text is taken in its sorted order.
    """
    values, codes = np.unique(y.values, return_inverse=True)
    if len(values) > MAX_CATEGORIES:
        raise ValueError(
            f"y has {len(values):,} categories, over the limit of {MAX_CATEGORIES:,}; "
            "group them, or use a count model"
        )
    if y.levels is None:
        refuse_rounding_noise(values, "y")
        labels = [label(value) for value in values.tolist()]
        declared = labels
    else:
        declared = [label(level) for level in y.levels]
        labels = [declared[int(value)] for value in values]
    if len(set(declared)) < len(declared):
        raise ValueError(f"the categories of y do not have distinct labels: {quoted(declared)}")
    if y.levels is not None:
        warn_of_spellings("y", labels, notes)

    wanted = declared if expected == len(declared) and (y.ordered or not ordered) else expected
    if isinstance(wanted, Sequence) and set(labels) <= set(wanted):
        position = {name: k for k, name in enumerate(wanted)}
        places = [position[name] for name in labels]
        if places == sorted(places) or (y.levels is not None and not y.ordered):
            return np.array(places, float)[codes], tuple(wanted)

    if y.levels is not None and not ordered:
        refuse_numbers_as_text(y, "y")
    elif y.levels is not None and not y.ordered:
        if len(labels) > 2:
            refuse_numbers_as_text(y, "y")
            raise ValueError(
                f"y has the categories {quoted(labels)} in no stated order; give the order with "
                "pandas.Categorical(y, categories=[lowest, ..., highest], ordered=True), "
                "or use model='multinomial'"
            )
        if len(labels) == 2:
            if not y.declared and all(map(looks_numeric, labels)):
                refuse_numbers_as_text(y, "y")
            notes.add(f"The two categories of y were put in the order {labels[0]} < {labels[1]}.")
    if len(labels) < len(declared):
        unused = sorted(set(declared) - set(labels), key=declared.index)
        notes.add(f"Categories of y that never occur were dropped: {quoted(unused)}.")
    if len(labels) > max(10, len(codes) / 2):
        notes.warn(
            f"y has {len(labels):,} categories in {len(codes):,} rows, so it looks continuous. "
            "Each category gets parameters of its own."
        )
    return codes.astype(float), tuple(labels)


def refuse_rounding_noise(values: Floats, what: str) -> None:
    gaps = np.diff(values / 2)
    close = np.flatnonzero(gaps < 1e-12 * np.abs(values / 2).max())
    if len(close) and not np.all(values == np.floor(values)):
        first, second = values[close[0] : close[0] + 2].tolist()
        raise ValueError(
            f"{what} holds {first!r} and {second!r}, which differ only by rounding but would be "
            f"two categories; round {what} first"
        )


def without_rounding_error(values: Floats) -> Floats:
    """As whole numbers, if all are that but for rounding, as in ``proportion * n``."""
    whole = np.round(values)
    inexact = np.isfinite(values) & (whole != values)
    if not inexact.any():
        return values
    allowed = np.clip(_RELATIVE_ERROR * np.abs(whole[inexact]), _LEAST_ERROR, _MOST_ERROR)
    return whole + 0.0 if np.all(np.abs(values[inexact] - whole[inexact]) <= allowed) else values


def check_whole(
    y: Floats, signed: bool, rows: Callable[[Mask], str], what: str = "y", remedy: str = ""
) -> None:
    """`rows` names the chosen rows. The remedy is for fractions."""
    faults = {
        "negative": (y < 0) & (not signed),
        "fractional": y != np.floor(y),
        f"over the limit of {MAX_COUNT:.0e}": np.abs(y) > MAX_COUNT,
    }
    for fault, chosen in faults.items():
        if chosen.any():
            advice = remedy if fault == "fractional" or what == "weights" else ""
            raise ValueError(
                f"{what} must hold {'whole numbers' if signed else 'counts'}, but it is {fault} "
                f"in {rows(chosen)} (such as {y[chosen][0].item()!r}){advice}"
            )


def numeric_labels(labels: Sequence[str]) -> Floats:
    """The categories as numbers: their labels if those are rising numbers, or else 1..K."""
    try:
        numbers = np.array([float(name) for name in labels])
        if np.all(np.abs(numbers) < 1e18) and np.all(np.diff(numbers) > 0):
            return numbers
    except ValueError:
        pass
    return np.arange(1.0, len(labels) + 1)
