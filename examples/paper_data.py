"""The data of Kheifets and Velasco's application, for the two scripts that rerun it.

Their file is not public. To build a CSV like it, take these series from FRED, one row a month
from January 1989 to December 2006:

    in_sample  1 from January 1990 on; the earlier rows supply lags
    y          the monthly change in the federal funds target (DFEDTAR), coded 1 below -0.25,
               2 below 0, 3 below 0.25, and 4 from there on
    inf        100 times the 12-month change in log core CPI (CPILFENS)
    gap_cbo    Model I: the percent gap of real GDP (GDPC1) to potential (GDPPOT)
    gap_hp     Model II: the one-sided HP cycle of log real GDP
    d_unrate   Model III: the monthly change in unemployment (UNRATE), February 2007 vintage
    d_tcu      Model IV: the monthly change in capacity utilisation (TCU), February 2007 vintage

Without a file, the same study runs on the bundled quarterly rates, with two measures of output.
"""

from pathlib import Path

import pandas as pd

from discgof import datasets

TESTS = ("S2", "R2:50", "R2:25", "R2", "S1", "R1:50", "R1:25", "R1", "Z")
OUTPUT = {"I": "gap_cbo", "II": "gap_hp", "III": "d_unrate", "IV": "d_tcu"}

# For each model, y and X. The first row only supplies the lag of y.
Study = dict[str, tuple[pd.Series, pd.DataFrame]]


def load(path: Path | None) -> Study:
    if path is None:
        table = datasets.load_rates().rename(columns={"move": "y", "inflation": "inf"})
        output, first, last = {"level": "unemployment", "change": "d_unemployment"}, 4, len(table)
    else:
        table, output = pd.read_csv(path), OUTPUT
        if missing := {"in_sample", "y", "inf", *OUTPUT.values()} - set(table):
            raise SystemExit(f"{path} lacks the columns {sorted(missing)}\n\n{__doc__}")
        rows = table.index[table["in_sample"] == 1]
        first, last = rows[0] - 1, rows[-1] + 1
    study = {}
    for name, column in output.items():
        X = pd.DataFrame({f"inf{lag or ''}": table["inf"].shift(lag) for lag in range(5)})
        X["out"], X["out1"] = table[column], table[column].shift()
        study[name] = table["y"].iloc[first:last], X.iloc[first:last]
    return study


def published(link: str, name: str, dynamic: bool) -> list[float]:
    """The paper's estimates, in discgof's signs and with the lag of y coded 1..4, not 0..3."""
    table = pd.read_csv(Path(__file__).with_name("paper_estimates.csv"), index_col=[0, 1, 2])
    row = table.sort_index().loc[link, name, "dynamic" if dynamic else "static"]
    slopes = -row["inf":].dropna()
    return [*slopes, *(row[:"tau3"] + slopes.get("rho", 0))]


def side_by_side(columns: dict[tuple, pd.Series]) -> pd.DataFrame:
    """Columns of results' tables, as one row each with the tests across."""
    table = pd.DataFrame(columns).T
    return table.rename(columns=lambda test: test.removesuffix("[1]"), level="test")
