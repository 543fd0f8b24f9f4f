"""The places under which old pickles name their classes."""

import sys
from types import ModuleType
from typing import Any

from .._containers import Features, Variable
from .._results import test
from .._sample import Sample, Timeline
from .._storage import fields_in
from .._terms import Grouping, RandomPart, RandomTerm
from .._terms.formulas import RowOrder


class Record:
    """The fields of a class that is gone, until a migration has read them."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(fields_in(state))

    def __getattr__(self, name: str) -> Any:
        """A field that its format lacks is None."""
        if name.startswith("__"):
            raise AttributeError(name)


_INPUT: dict[str, dict[str, type]] = {
    "candidates": {"Candidates": Record},
    "features": {"Features": Features},
    "forms": {"Derived": Record},
    "offered_groupings": {"OfferedGrouping": Record},
    "origin": dict.fromkeys(("Container", "Origin", "StatedTerm"), Record),
    "random_terms": {"Grouping": Grouping, "RandomPart": RandomPart, "RandomTerm": RandomTerm},
    "row_order": {"RowOrder": RowOrder},
    "sample": {"Sample": Sample},
    "timeline": {"Timeline": Timeline},
    "variables": {"ForeignFormula": Record, "FormulaData": Record, "Variable": Variable},
}


def install_aliases() -> None:
    package = sys.modules["discgof._input"] = ModuleType("discgof._input")
    for name, classes in _INPUT.items():
        module = sys.modules[f"discgof._input.{name}"] = ModuleType(f"discgof._input.{name}")
        vars(module).update(classes)
        setattr(package, name, module)
    vars(test)["Scene"] = test.TestedRows
