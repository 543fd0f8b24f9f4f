"""Lets the tests import a library that is not installed, and skips just those that use it."""

import builtins
import os
from importlib.util import find_spec
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
# Each lacks wheels for some platform that discgof has one for.
OPTIONAL = ("polars", "sklearn", "statsmodels", "matplotlib")
ABSENT = [library for library in OPTIONAL if find_spec(library) is None]


class Absent:
    """Stands for a library, and for whatever is made from it while the tests are collected."""

    def __init__(self, library):
        self._library = library

    def __call__(self, *arguments, **keywords):
        self._skip_the_running_test()
        return self

    def __getattr__(self, name):
        self._skip_the_running_test()
        if name.startswith("_"):
            raise AttributeError(name)
        return self

    def __getitem__(self, key):
        return self()

    def _skip_the_running_test(self):
        if "PYTEST_CURRENT_TEST" in os.environ:
            pytest.skip(f"{self._library} is not installed")


def stand_in_for_absent():
    """Only the tests get a stand-in. In `sys.modules` it would mislead other libraries."""
    if not ABSENT:
        return
    plain_import = builtins.__import__

    def import_or_stand_in(name, globals=None, *rest, **keywords):
        library = name.partition(".")[0]
        if library in ABSENT and TESTS in Path((globals or {}).get("__file__", "")).parents:
            return Absent(library)
        return plain_import(name, globals, *rest, **keywords)

    builtins.__import__ = import_or_stand_in


def skip_if_caused_by_absence(error):
    """For an import by the package itself, by an example, or by the code on a page."""
    while error is not None:
        if isinstance(error, ImportError) and (error.name or "").partition(".")[0] in ABSENT:
            pytest.skip(f"{error.name} is not installed")
        error = error.__context__
