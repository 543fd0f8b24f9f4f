"""The fits of the two reference files: their data, which is not ours to ship, and their figures."""

import json
from pathlib import Path

import pandas as pd
import pytest

from discgof import Binomial, Count, Glarma, Ingarch, Multinomial, Ordered

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
FIGURES = json.loads(Path(__file__).with_name("reference.json").read_text())
FURTHER = json.loads(Path(__file__).with_name("reference_models.json").read_text())
CLASSES = {kind.__name__: kind for kind in (Binomial, Count, Glarma, Ingarch, Multinomial, Ordered)}
HARMONICS = ["trend", "cos12", "sin12", "cos6", "sin6"]


def read(name):
    if not DATA.is_dir():
        pytest.skip("needs the data files in ../shared/data, which cannot be redistributed")
    return pd.read_csv(DATA / f"{name}.csv")


def fed(output="d_unrate", start=0):
    table = read("fed")
    X = pd.DataFrame({f"inf{j or ''}": table["inf"].shift(j) for j in range(5)})
    X["out"], X["out1"] = table[output], table[output].shift()
    first = table["in_sample"].idxmax() - start
    return table["y"][first:], X[first:]


def arguments(name):
    """The keywords of `fit` for one entry."""
    entry = FIGURES[name]
    model, table = eval(entry["model"], CLASSES), read(entry["file"].removesuffix(".csv"))
    extra = {}
    match name.split("_")[0]:
        case "fed":
            y, X = fed(start=model.past_obs)
        case "wine":
            y = table["rating"]
            X = pd.DataFrame({"warm": table.temp == "warm", "contact": table.contact == "yes"})
        case "recession":
            y, X = table["recession"], table["spread"].shift(4).rename("spread4")
        case "polio":
            y, X = table["cases"], table[HARMONICS]
        case "insurance":
            y, X = table["claims"], pd.DataFrame({f"d{k}": table.district == k for k in (2, 3, 4)})
            extra = {"exposure": table["holders"]}
        case _:
            y, X = table["cases"], None
    return {"y": y, "X": X, "model": model, **extra}


def further_arguments(name):
    entry = FURTHER[name]
    table = read("models/" + entry["file"].removesuffix(".csv"))
    keywords = ("y", "X", "Z", "trials", "weights", "groups", "time")
    return {"model": eval(entry["model"], CLASSES)} | {
        k: table[entry[k]] for k in keywords if k in entry
    }
