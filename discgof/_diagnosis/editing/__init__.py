"""Changes to whole terms. Each returns the changed sample, and writes its code to the script.

A change that cannot be written in the caller's terms, or that changes nothing, raises `Unwritable`.
"""

from ..._input.sample import Sample
from ..script import Script
from .editor import Editor, Equation
from .formulas import FormulaEditor
from .tables import TableEditor

__all__ = ["Editor", "Equation", "editor_of"]


def editor_of(script: Script, sample: Sample) -> Editor:
    """For one change to the sample, which is as the script has left it so far."""
    return FormulaEditor(script, sample) if script.is_formula else TableEditor(script, sample)
