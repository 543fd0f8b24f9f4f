"""Changes to the random terms: in the formula if it can state them, or else in `groups`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._input import periods, syntax
from ..._input.checking import in_canonical_order
from ..._input.groups import grouping_key
from ..._input.offered_groupings import OfferedGrouping
from ..._input.random_formula import WrittenTerm
from ..._input.random_terms import Grouping, RandomPart, RandomTerm
from ..._input.sample import Sample
from ..._input.whole_terms import WholeTerm
from ..._models.base import Model
from ..script import Script, Unwritable


@dataclass
class RandomEditor:
    """Makes one change to a model and its sample, and writes the code for it."""

    script: Script
    model: Model
    sample: Sample

    def add_intercept(self, offered: OfferedGrouping) -> None:
        """A sample that has no units gets these."""
        in_formula, random = self._write_out(), self.sample.random
        grouping = offered.grouping
        if in_formula and self._join_slopes(grouping.name):
            return
        if in_formula:
            grouping = replace(grouping, name=self._column_of_data(offered))
            self._set_written([*self._written(), WrittenTerm("1", ((grouping.name,),), True)])
        term = RandomTerm(grouping.take(self.sample.positions))
        if random is None:
            self.sample = _with_units(self.sample, grouping, term)
        else:
            keeps_terms = self.model._effects == "random" or not in_formula
            self._set_terms([*random.terms, term] if keeps_terms else [term])
        if not in_formula:
            self._set_groups(random.groupings if random else [], offered)
        elif random is None:
            self.script.set_keywords({"groups": f"data[{grouping.name!r}]"})
        self._become(replace(self.model, effects="random"), not in_formula)  # type: ignore[type-var]

    def add_slope(self, grouping: str, covariate: WholeTerm) -> None:
        """It joins the first term on that grouping."""
        assert self.sample.random is not None
        terms = list(self.sample.random.terms)
        at = [term.grouping.name for term in terms].index(grouping)
        names, is_correlated = covariate.columns, True
        values = np.array([self.sample.column(name) for name in names])
        if self._write_out():
            is_correlated = self._write_slope(grouping, covariate)
        elif at == 0 and hasattr(self.model, "slopes"):
            named = (covariate.label,) if len(names) > 1 else names
            self._become(replace(self.model, slopes=(*self.model._slopes, *named)), True)  # type: ignore[type-var]
        else:
            raise Unwritable
        if is_correlated:
            terms[at] = terms[at].with_slopes(names, values)
        else:
            on = terms[at].grouping
            terms += [RandomTerm(on, False, (n,), values[[i]]) for i, n in enumerate(names)]
        if self.script.is_formula and self._written():
            order = [":".join(names) for term in self._written() for names in term.groupings]
            terms.sort(key=lambda term: order.index(term.grouping.name))
        self._set_terms(terms)

    def _join_slopes(self, grouping: str) -> bool:
        """Turn ``(0 + x | g)`` into ``(1 + x | g)``. False if there is no such term."""
        written, random = self._written(), self.sample.random
        for i, term in enumerate(written):
            first, *slopes = syntax.split(term.columns, "+")
            if term.groupings == ((grouping,),) and term.correlated and first.strip() == "0":
                assert random is not None
                written[i] = replace(term, columns=f"1 {''.join(slopes)}")
                self._set_written(written)
                terms = list(random.terms)
                at = [own.grouping.name for own in terms].index(grouping)
                terms[at] = replace(terms[at], intercept=True)
                self._set_terms(terms)
                return True
        return False

    def _written(self) -> list[WrittenTerm]:
        return list(map(WrittenTerm.parse, self.script.parts.random))

    def _set_written(self, terms: Sequence[WrittenTerm]) -> None:
        self.script.parts = replace(self.script.parts, random=tuple(map(str, terms)))

    def _write_out(self) -> bool:
        """Whether the formula states the terms. It takes over an intercept from the keyword."""
        source = self.script.origin.source
        if self.sample.random is None and self.sample.timeline.grouped:
            raise Unwritable  # an earlier release stored it
        if not self.script.is_formula or source is None:
            return False
        if self.script.parts.random or self.sample.random is None:
            return True
        units = source.named.get("groups")
        if not isinstance(units, str) or self.model._slopes:
            return False
        if self.model._effects == "random":
            self._set_written([WrittenTerm("1", ((units,),), True)])
        return True

    def _write_slope(self, grouping: str, covariate: WholeTerm) -> bool:
        """Returns whether the slope is correlated with the rest of its term."""
        terms = self._written()
        at = next(i for i, t in enumerate(terms) if grouping in map(":".join, t.groupings))
        term = terms[at]
        # The innermost grouping comes first, since lags run within that of the first term.
        parts = [
            replace(term, groupings=(names,), columns=f"{term.columns} + {covariate.factors[0]}")
            if ":".join(names) == grouping
            else replace(term, groupings=(names,))
            for names in reversed(term.groupings)
        ]
        self._set_written([*terms[:at], *parts, *terms[at + 1 :]])
        return term.correlated

    def _column_of_data(self, offered: OfferedGrouping) -> str:
        if offered.in_data:
            return offered.grouping.name
        code = f"np.asarray({offered.code})"
        if self.script.container("data").kind not in ("frame", "mapping"):
            code = f"pd.factorize({code})[0]"  # these tables are given numbers
        return self.script.append("data", offered.grouping.name, code)

    def _set_groups(self, earlier: list[Grouping], offered: OfferedGrouping) -> None:
        columns = {old.name: self.script.keyword(grouping_key(old.name)) for old in earlier}
        if None in columns.values() or offered.grouping.name in columns:
            raise Unwritable
        columns[offered.grouping.name] = offered.code
        listed = ", ".join(f"{name!r}: {code}" for name, code in columns.items())
        self.script.line(f"groups = {{{listed}}}")
        code = {grouping_key(name): f"groups[{name!r}]" for name in columns}
        self.script.set_keywords(code | {"groups": next(iter(code.values()))})
        source = self.script.origin.source
        if source is not None and "groups" in source.named:
            self.script.remember(replace(source, named=source.named | {"groups": list(columns)}))

    def _set_terms(self, terms: list[RandomTerm]) -> None:
        assert self.sample.random is not None
        self.sample = replace(self.sample, random=RandomPart.on(terms, self.sample.random.units))

    def _become(self, model: Model, in_code: bool) -> None:
        if in_code and model != self.model:
            self.script.set_model(model)
        self.model = model


def _with_units(sample: Sample, units: Grouping, term: RandomTerm) -> Sample:
    """For a sample that had neither groups nor time. `units` is on all the caller's rows."""
    codes = units.codes.astype(float)
    places = periods.places_in_units(codes)[sample.positions]
    order, timeline = periods.arrange(np.arange(sample.n), codes[sample.positions], None, places)
    sample = replace(sample, random=RandomPart((term,), exact=True))
    return in_canonical_order(sample.take(order, timeline))
