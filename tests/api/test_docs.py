"""The examples, the docstrings and the code in the docs all run, and print what the docs show."""

import doctest
import re
import runpy
import sys
from pathlib import Path

import pytest
import reference

import discgof

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = (
    "fit",
    "gof_test",
    "diagnose",
    "forecast_test",
    "simulate",
    "compare",
    "power_study",
)
pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")


def page_name(page):
    return page.name


def is_shown(printed, shown):
    """Whether `shown` is all of `printed`, but for white space and for cuts marked with `...`."""
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return doctest.OutputChecker().check_output(shown, printed, flags)


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        ("title\np = 0.25\nnote", True),
        ("...\np = 0.25\n...", True),
        ("title\n...\nnote", True),
        ("p = 0.25", False),
        ("...\np = 0.2\n...", False),
        ("... note ... title ...", False),
    ],
)
def test_an_output_is_shown_in_order_with_its_cuts_marked(shown, expected):
    assert is_shown("\n\ttitle\n\np =  0.25\nnote\n", shown) is expected


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text("utf-8")], ids=page_name
)
def test_the_code_on_a_page(page, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope, printed = {}, ""
    for language, block in re.findall(
        r"^```(python|text)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    ):
        if language == "python":
            exec(block, scope)
            printed = capsys.readouterr().out
        else:
            assert is_shown(printed, block), f"shown:\n{block}\nprinted:\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    link = r"(?<!\w)\[[^]]*\]\(([^)#]*)#?([^)]*)\)"  # but not S2[j](u1, u2)
    for path, anchor in re.findall(link, page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"^::: discgof\.(\w+)$", (ROOT / "docs/reference.md").read_text(), re.M)
    assert sorted(listed) == sorted(discgof.__all__)


@pytest.mark.parametrize(
    "function",
    [getattr(discgof, name) for name in WITH_EXAMPLES] + [discgof.theory.local_power],
)
def test_docstrings(function):
    (test,) = doctest.DocTestFinder().find(function, globs={})
    outcome = doctest.DocTestRunner().run(test)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("quickstart.py", "Missing dynamics at lag 1"),
        ("better_count_model.py", "No misfit was detected"),
        ("custom_model.py", "No misfit was detected"),
        ("diagnose_repairs.py binomial --n-sim 2 --n-boot 39", "right first"),
        ("diagnose_forms.py heaping top-coding --n-sim 2 --n-boot 39", "right first"),
        ("diagnose_power.py --n-sim 2 --n-boot 19", "named first"),
        ("paper_application.py --n-boot 19", "KS p-values"),
        ("paper_application.py --n-boot 19 fed", "IV-dynamic"),
        ("paper_monte_carlo.py --n-sim 20", "Power 3"),
        ("paper_monte_carlo.py --n-sim 20 fed", "III"),
    ],
)
def test_examples(command, expected, capsys, monkeypatch):
    arguments = command.split()
    if arguments[-1] == "fed":
        reference.read("fed")
        arguments[-1] = str(reference.DATA / "fed.csv")
    monkeypatch.setattr(sys, "argv", arguments)
    runpy.run_path(str(ROOT / "examples" / arguments[0]), run_name="__main__")
    assert expected in capsys.readouterr().out
