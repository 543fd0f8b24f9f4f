"""Lets the tests import a library that is not installed, and skips just those that use it."""

import builtins
import os
from importlib.util import find_spec
from pathlib import Path

import pytest

TESTS = Path(__file__).parent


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

    def _skip_the_running_test(self):
        if "PYTEST_CURRENT_TEST" in os.environ:
            pytest.skip(f"{self._library} is not installed")


def stand_in_if_absent(library):
    """Only the tests get the stand-in. In `sys.modules` it would mislead other libraries."""
    if find_spec(library) is not None:
        return
    plain_import = builtins.__import__

    def import_or_stand_in(name, globals=None, *rest, **keywords):
        if name == library and TESTS in Path((globals or {}).get("__file__", "")).parents:
            return Absent(library)
        return plain_import(name, globals, *rest, **keywords)

    builtins.__import__ = import_or_stand_in
