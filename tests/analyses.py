"""The real analyses of ../shared, and the chains of repairs that `diagnose` leads them through.

Run this file to read the chains, for all analyses or for those that are named.
"""

import json
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from reference import DATA

import discgof

INDEX = DATA.parent / "analyses.json"
ANALYSES = json.loads(INDEX.read_text()) if INDEX.exists() else {}
STEPS = 8


def call_of(name):
    """The arguments of `diagnose`, under the names that a repair's code takes them to have."""
    if name not in ANALYSES:
        pytest.skip("the real analyses are in ../shared, which cannot be redistributed")
    entry, data = ANALYSES[name], pd.read_csv(DATA / "analyses" / f"{name}.csv")
    for column, levels in entry.get("order", {}).items():
        data[column] = pd.Categorical(data[column], levels, ordered=True)
    if "dates" in entry:
        data[entry["dates"]] = pd.to_datetime(data[entry["dates"]])
    return {"formula": entry["formula"], "data": data, "model": entry["model"], **entry["keywords"]}


def diagnosed(call, **options):
    known = discgof.diagnose.__kwdefaults__.keys() | {"model", "lags"}
    keywords = {name: value for name, value in call.items() if name in known}
    return discgof.diagnose(call["formula"], **keywords | options)


def chain(call, steps=STEPS, **options):
    """Run the printed code of each first repair. Returns those repairs, and the last result."""
    taken, result = [], diagnosed(call, rng=0, **options)
    while result.repairs and result.repairs[0].fit and len(taken) < steps:
        taken.append(result.repairs[0])
        exec(taken[-1].code, {"np": np, "pd": pd, **vars(discgof)}, call)
        result = diagnosed(call, rng=len(taken), **options)
        assert result.fit.loglik == pytest.approx(taken[-1].fit.loglik, abs=1e-3), taken[-1].code
    return taken, result


def ending(result):
    if result.pvalue > 0.05:
        return "passes"
    if not result.repairs:
        return "says what is left"
    return "has more repairs" if result.repairs[0].fit else "has a repair without a fit"


if __name__ == "__main__":
    warnings.simplefilter("ignore", discgof.DiscgofWarning)
    for name in sys.argv[1:] or ANALYSES:
        taken, last = chain(call_of(name))
        print(f"\n{name}: {ending(last)}, p = {last.pvalue:.3f}; {[r.kind for r in taken]}")
        for repair in taken:
            print(f"- {repair.description} Gain: {repair.gain:.1f}.\n    {repair.code}", flush=True)
