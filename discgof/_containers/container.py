"""The form in which the caller holds some columns, as far as code for them needs to know."""

from dataclasses import dataclass, field

from .._storage import Stored


@dataclass(frozen=True)
class Container(Stored):
    """That of X, of Z, of the covariates of the dispersion, of `data` or of `candidates`."""

    # "none", "frame", "mapping", "polars", "arrow", "array", "masked" or "sparse"; or "unknown",
    # to which no code can add anything
    kind: str = "none"
    # Python for the numbers of each column and dummy, with {} for the variable.
    columns: dict[str, str] = field(default_factory=dict)
    taken: tuple[str, ...] = ()  # the names of its own columns
    prelude: str = ""  # a line, with {0} for the variable, that first brings it into this form
    positional: tuple[str, ...] = ()  # the columns of statsmodels' own array, with its constant
    labels: dict[str, str] = field(default_factory=dict)  # Python for the cells, where it is plain
    original: tuple[str, ...] = ()  # what `taken` was before the first repair changed it

    @property
    def is_numbered(self) -> bool:
        """Whether its columns are known by their places."""
        return self.kind in ("array", "masked", "sparse")

    @property
    def takes_labels(self) -> bool:
        """Whether one plain line adds a column of text to it."""
        return self.kind in ("none", "frame", "mapping")


def subscript(key: object) -> str:
    """The code for one column, with {} for the variable."""
    return "{}" + escaped(f"[{key!r}]")


def escaped(code: str) -> str:
    return code.replace("{", "{{").replace("}", "}}")


def numbered_code(kind: str, place: int) -> str:
    """The code for one column of an array."""
    if kind == "sparse":
        return f"{{}}.tocsc()[:, [{place}]].toarray()[:, 0]"
    return f"np.asarray({{}}, float)[:, {place}]"
