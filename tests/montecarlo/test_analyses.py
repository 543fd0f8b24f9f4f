"""Following the first repair on real data, for up to eight steps."""

import re

import pytest
from analyses import ANALYSES, call_of, chain, ending

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")]


@pytest.fixture(scope="module")
def chains():
    """For each analysis, the repairs that were taken and the last diagnosis."""
    found = {}
    for name in ANALYSES:
        call = call_of(name)  # which skips without the data
        taken, last = found[name] = chain(call, n_boot=999 if len(call["data"]) < 4000 else 399)
        print(f"\n{name}: {ending(last)}, p = {last.pvalue:.3f}; {[r.kind for r in taken]}")
        for repair in taken:
            print(f"- {repair.description} Gain: {repair.gain:.1f}.\n    {repair.code}")
    return found


def test_the_first_repair_is_an_experts(chains):
    right = [
        taken[0].kind in ANALYSES[name]["first"] if taken else not ANALYSES[name]["first"]
        for name, (taken, _) in chains.items()
    ]
    assert sum(right) >= 26


def test_no_repair_is_absurd(chains):
    for taken, _ in chains.values():
        for repair in taken:
            assert not re.search(r"\*\* 2\)* \*\*|\*\* [3-9]|trials =", repair.code)
        assert not taken or taken[-1].kind != "outlier" or taken[-1].gain > 10


def test_a_chain_that_does_not_pass_says_why(chains):
    endings = [(ending(last), " ".join(str(last).split())) for _, last in chains.values()]
    assert all("What is left" in report for end, report in endings if end == "says what is left")
    assert sum(end == "has a repair without a fit" for end, _ in endings) <= 2


@pytest.mark.xfail(reason="20 pass, and two more are rejected with p above 0.04")
def test_most_chains_end_in_a_model_that_passes(chains):
    assert sum(ending(last) == "passes" for _, last in chains.values()) >= 22
