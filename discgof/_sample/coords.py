"""The keyword `coords`: where each row lies in a plane."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._containers import Variable, matrices, read_covariates
from .._notes import Notes, counted, quoted
from .._storage import Stored
from .._terms import Column
from .._types import Data, Floats
from .candidates import check_pairing
from .formula import as_table, named_column
from .sample import Sample

_FEWEST_PLACES = 10
_DEGREES = {"lon", "long", "lng", "longitude"}
_FORMS = "two columns, such as data[['east', 'north']], or with data= their two names"


@dataclass(frozen=True, eq=False)
class Coords(Stored):
    """Two rows of planar coordinates, on all the caller's rows."""

    names: tuple[str, ...]
    values: Floats
    in_data: bool  # whether a formula can name them

    def offered_to(self, sample: Sample) -> Sample:
        """The sample, with the coordinates among its variables."""
        pairs = zip(self.names, self.values, strict=True) if self.in_data else ()
        variables = {Column(name): Variable(name, values) for name, values in pairs}
        return replace(sample, terms=sample.terms.defining((), variables | sample.terms.variables))


def coordinate_names(coords: Data) -> tuple[str, ...]:
    """Nothing, unless they are given by their names."""
    is_listed = isinstance(coords, list | tuple) and all(isinstance(one, str) for one in coords)
    return tuple(coords) if is_listed else ()


def read_coords(coords: Data, data: Data, sample: Sample, notes: Notes) -> Coords | None:
    if coords is None:
        return None
    table = None if data is None else as_table(data)
    if np.isscalar(coords):
        raise TypeError(f"coords must be {_FORMS}, not {coords!r}")
    if names := coordinate_names(coords):
        if table is None:
            raise TypeError(
                "coords holds names, which need a formula and data= in the place of a fit or of "
                "arrays; otherwise pass the columns themselves"
            )
        coords = pd.concat([named_column(table, name, "coords") for name in names], axis=1)
        coords = coords.set_axis(names, axis=1)
    elif isinstance(coords, list | tuple) and len(coords) == 2 and np.ndim(coords[0]) == 1:
        own = [getattr(cells, "name", None) for cells in coords]
        coords = dict(
            zip(own if all(own) and own[0] != own[1] else ("c1", "c2"), coords, strict=True)
        )
    read = read_covariates(coords, Notes(quiet=True), "coords")
    if labels := [factor.variable.name for factor in read.factors]:
        raise ValueError(
            f"coords must hold numbers, but {quoted(labels)} holds labels; for sites that have no "
            "coordinates, use groups="
        )
    if len(read.names) != 2:
        hint = "; for places along a line, make the second 0" if len(read.names) == 1 else ""
        raise ValueError(f"coords must be {_FORMS}, but it has {len(read.names):,}{hint}")
    values = np.array(matrices.dense(read.values))
    check_pairing(coords, values.shape[1], sample, "coords")
    _check_places(values[:, sample.positions], sample, notes)
    _note_degrees(read.names, values, notes)
    pairs = zip(read.names, values, strict=True)
    return Coords(read.sources, values, all(_is_in_data(*pair, table, sample) for pair in pairs))


def _check_places(values: Floats, sample: Sample, notes: Notes) -> None:
    if np.any(wild := np.abs(np.nan_to_num(values)).max(axis=0) > 1e100):
        raise ValueError(f"coords is infinite in {sample.rows(wild)}; correct or drop them")
    missing = np.isnan(values.sum(axis=0))
    if (count := np.unique(values[:, ~missing], axis=1).shape[1]) < _FEWEST_PLACES:
        raise ValueError(
            f"coords has {counted(count, 'distinct place')}, and a check of neighbours needs "
            f"{_FEWEST_PLACES}; leave it out, and pass a few sites as groups="
        )
    if missing.any():
        notes.add(
            f"coords is missing in {sample.rows(missing)}, so the check of neighbours "
            f"leaves {'it' if missing.sum() == 1 else 'them'} out."
        )


def _note_degrees(names: tuple[str, ...], values: Floats, notes: Notes) -> None:
    for name, own in zip(names, values, strict=True):
        if name.lower() in _DEGREES and np.nanmax(np.abs(own)) <= 360:
            notes.add(
                f"coords are taken as planar. If {name!r} is in degrees, multiply it by the cosine "
                "of the mean latitude, or project the places first."
            )


def _is_in_data(name: str, values: Floats, table: pd.DataFrame | None, sample: Sample) -> bool:
    """A fit has not kept the columns that it does not use. Of those, the name must do."""
    formula, known = sample.terms.formula, sample.terms.variables.get(Column(name))
    if formula is None or formula.columns.count(name) != 1:
        return False
    if table is not None:
        known = Variable.read(name, table[name])
    if known is None:
        return True
    return known.is_number and np.array_equal(known.column().values, values, equal_nan=True)
