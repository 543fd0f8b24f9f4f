"""Notes on a result, and the warnings among them."""

import inspect
import math
import warnings
from collections.abc import Iterable, Sequence
from itertools import islice


class DiscgofWarning(UserWarning):
    """Something that may make a result mislead. Its text is also in the result's `notes`."""


class FitFailure(ValueError):
    """A well-formed sample that cannot be fitted. A simulation counts it and goes on."""


class Notes:
    """The notes of one call. Each is kept once, and a warning is issued once."""

    def __init__(self, lines: Iterable[str] = (), *, quiet: bool = False) -> None:
        self._lines = list(lines)
        self._quiet = quiet

    def add(self, line: str) -> None:
        if line not in self._lines:
            self._lines.append(line)

    def warn(self, line: str) -> None:
        if line not in self._lines and not self._quiet:
            warnings.warn(line, DiscgofWarning, stacklevel=_depth_of_caller())
        self.add(line)

    def withdraw(self, beginnings: tuple[str, ...]) -> None:
        """Drop the lines that begin like this, which a later step has made untrue."""
        self._lines = [line for line in self._lines if not line.startswith(beginnings)]

    @property
    def lines(self) -> tuple[str, ...]:
        return tuple(self._lines)


def _depth_of_caller() -> int:
    depth, frame = 0, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "discgof":
        depth, frame = depth + 1, frame.f_back
    return depth


def listing(items: Iterable[object], total: int | None = None, limit: int = 8) -> str:
    """The first few of `total` items, for a message."""
    if total is None:
        items = list(items)
        total = len(items)
    shown = ", ".join(str(item) for item in islice(items, limit))
    return shown if total <= limit else f"{shown} and {total - limit:,} more"


def quoted(names: Sequence[object]) -> str:
    return listing(repr(name) for name in names)


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def figure(value: float, digits: int = 3, sign: str = "") -> str:
    """For a sentence: so many significant digits, with no exponent where that can be helped."""
    if not abs(value) < 1e12:
        return "NaN" if math.isnan(value) else "over a trillion" if value > 0 else "far below zero"
    if abs(value) < 1e-6:
        return f"{value:{sign}.{digits - 1}e}" if value else "0"
    places = digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}"))))
    return f"{round(value, max(places, 0)):{sign},.{max(places, 0)}f}"


def figures(values: Iterable[float]) -> list[str]:
    """With enough digits to tell the highest from the lowest. What is next to nothing is 0."""
    values = list(values)
    least = 1e-5 * max(map(abs, values))
    values = [0.0 if abs(value) < least else value for value in values]
    digits = next((d for d in (3, 4, 5) if figure(min(values), d) != figure(max(values), d)), 3)
    return [figure(value, digits) for value in values]


def joined(items: Iterable[str]) -> str:
    """As in "a, b and c"."""
    *first, last = items
    return f"{listing(first)} and {last}" if first else last
