"""The random terms of a mixed model as the core takes them, and what its estimate says of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from .._core.families.family import Family
from .._core.families.random_effects import LARGEST_SIGMA
from .._core.mixed.laplace import MixedEffects
from .._core.mixed.loadings import Loadings
from .._core.mixed.precision import Precision
from .._jobs import memory
from .._models import covariance
from .._models.covariance import TermShape
from .._models.layout import Block, Conversion
from .._notes import Notes, quoted
from .._terms import Grouping, RandomPart, RandomTerm
from .._types import Bins, Floats, Places
from .elimination import Pattern, order_of

_GRADIENTS = 10  # in a typical refit


@dataclass(frozen=True)
class PlacedTerm:
    """A random term in the core."""

    shape: TermShape
    grouping: Grouping
    slots: Places  # of its columns, among the effects that a row meets
    transform: Floats  # from the effects of the core's columns to those of the user's


@dataclass(frozen=True)
class MixedDesign:
    """The counterpart of `Design` for random terms. The terms keep the user's order."""

    terms: tuple[PlacedTerm, ...]
    z: Floats  # for each row, the covariates of the effects that it meets
    effects: Bins  # and their numbers
    pattern: Pattern

    @classmethod
    def of(cls, random: RandomPart, transforms: Sequence[Floats]) -> "MixedDesign":
        groupings = [term.grouping.compact() for term in random.terms]
        widths = [len(transform) for transform in transforms]
        sizes = [len(g.labels) * width for g, width in zip(groupings, widths, strict=True)]
        chain, crossed = order_of(groupings, widths)
        n, order = len(groupings[0].codes), chain + crossed
        memory.require(4.0 * n * sum(widths) ** 2, "the random terms", "use fewer rows or slopes")

        z, effects = np.empty((n, sum(widths))), np.empty((n, sum(widths)), np.int32)
        first_slots = accumulate((widths[i] for i in order), initial=0)
        first_effects = accumulate((sizes[i] for i in order), initial=0)
        placed = {}
        for i, slot, first in zip(order, first_slots, first_effects, strict=False):
            term, columns = random.terms[i], np.arange(widths[i])
            z[:, slot + columns] = term.design.T @ transforms[i]
            effects[:, slot + columns] = first + groupings[i].codes[:, None] * widths[i] + columns
            placed[i] = PlacedTerm(term.shape, groupings[i], slot + columns, transforms[i])
        n_sparse = sum(sizes[i] for i in chain)
        pattern = Pattern.of(effects, n_sparse, sum(sizes) - n_sparse)
        return cls(tuple(placed[i] for i in sorted(placed)), z, effects, pattern)

    @classmethod
    def plain(cls, random: RandomPart) -> "MixedDesign":
        return cls.of(random, [np.eye(len(shape.columns)) for shape in random.shapes])

    @classmethod
    def for_fitting(cls, random: RandomPart) -> "MixedDesign":
        """Each term's columns are made orthonormal, so that their units do not matter."""
        return cls.of(random, list(map(_whitening, random.terms)))

    def on(self, random: RandomPart) -> "MixedDesign":
        """That of other rows, with the same theta."""
        return MixedDesign.of(random, [term.transform for term in self.terms])

    def with_spans(self, start: int = 0) -> Iterator[tuple[PlacedTerm, slice]]:
        """Each term, with the places of its parameters if the first of all is at `start`."""
        places = covariance.spans([term.shape for term in self.terms], start)
        return zip(self.terms, places, strict=True)

    def memory(self, parameters: int) -> float:
        """Roughly the doubles that it adds to one thread's core."""
        n, width = self.z.shape
        effects = float(self.effects.max())
        by_row = n * (width**2 + 3.0 * width + 12)
        return float(by_row + effects * parameters + 3.0 * self.pattern.entries)

    @property
    def work(self) -> float:
        return _GRADIENTS * (self.pattern.work + 10.0 * self.pattern.pairs.size)

    def arguments(self) -> tuple[Precision, Floats, Bins, Bins, Places]:
        """Those of the core's `Loadings`."""
        entries = [term.slots[covariance.entries_of(len(term.slots))] for term in self.terms]
        precision, pairs = self.pattern.precision(), self.pattern.pairs
        return precision, self.z, self.effects, pairs, np.vstack(entries)

    def loadings(self) -> Loadings:
        return Loadings(*self.arguments())

    def family(self, base: Family) -> Family:
        return MixedEffects(base, self.loadings())

    def with_rows(self, like: Places, z: Floats) -> "MixedDesign":
        """With further rows, which meet the same effects as these rows but have their own z."""
        pattern = replace(self.pattern, pairs=np.r_[self.pattern.pairs, self.pattern.pairs[like]])
        return MixedDesign(
            self.terms, np.r_[self.z, z], np.r_[self.effects, self.effects[like]], pattern
        )

    def to_params(self, change: Conversion) -> None:
        for term, at in self.with_spans(change.layout.at[Block.SIGMA].start):
            change.values[at], jacobian = covariance.from_factor(change.values[at], term.transform)
            change.jacobian[at] = jacobian @ change.jacobian[at]

    def to_entries(self, params: Floats) -> Floats:
        """The reverse for the terms' own parameters, under a plain design."""
        parts = [covariance.to_factor(params[at], term.shape) for term, at in self.with_spans()]
        return np.concatenate(parts)

    def note_boundaries(self, entries: Floats, notes: Notes) -> None:
        """Say which terms have a singular or an infinite covariance at these entries of L."""
        names = covariance.parameter_names([term.shape for term in self.terms])
        valid = "This is a valid fit, but Wald's standard errors do not apply there."
        for term, at in self.with_spans():
            size, grouping = len(term.slots), term.grouping.name
            rank = np.count_nonzero(covariance.as_factor(entries[at], size).any(axis=0))
            if np.abs(entries[at]).max() >= LARGEST_SIGMA:
                notes.warn(
                    f"The variance of {term.shape} has no finite estimate, and stops at a cap: the "
                    f"level of {grouping!r} all but determines y. If y never varies within a "
                    "level, keep one row of each, and leave out that term."
                )
            elif rank == 0:
                notes.add(
                    f"The estimate lies on a boundary, with 0 for {quoted(names[at][:size])}: the "
                    f"levels of {grouping!r} do not differ in this way. {valid}"
                )
            elif rank < size:
                notes.add(
                    f"The estimate of {quoted(names[at][size:])} lies on a boundary: one effect in "
                    f"{term.shape} is determined by the rest of that term. {valid}"
                )


def _whitening(term: RandomTerm) -> Floats:
    design = term.design
    scales = np.abs(design).max(axis=1)
    upper = np.linalg.qr(design.T / scales, "r") / np.sqrt(design.shape[1])
    return np.asarray(np.linalg.inv(upper * np.sign(upper.diagonal())[:, None]) / scales[:, None])
