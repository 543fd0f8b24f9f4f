"""Following the first repair on real data, for up to eight steps."""

import re

import pytest
from analyses import ANALYSES, call_of, chain, ending

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")]


def test_the_chains_are_an_experts():
    call_of("quine")  # which skips without the data
    right, endings = [], []
    for name, entry in ANALYSES.items():
        call = call_of(name)
        taken, last = chain(call, n_boot=999 if len(call["data"]) < 4000 else 399)
        kinds, end = [repair.kind for repair in taken], ending(last)
        print(f"\n{name}: {end}, p = {last.pvalue:.3f}; {kinds}")
        for repair in taken:
            print(f"- {repair.description} Gain: {repair.gain:.1f}.\n    {repair.code}")
            assert not re.search(r"\*\* 2\)* \*\*|\*\* [3-9]|trials =", repair.code)
        right.append(kinds[0] in entry["first"] if kinds else not entry["first"])
        endings.append(end)
        assert kinds[-1:] != ["outlier"] or taken[-1].gain > 10
        if end == "says what is left":
            assert "What is left" in " ".join(str(last).split())
    assert sum(right) >= 26
    assert endings.count("passes") >= 22 and endings.count("has a repair without a fit") <= 2
