"""Reruns the paper's five Monte Carlo scenarios at T = 100 and 200, by the warp bootstrap.

With a CSV, the paper's published estimates generate y on the first T months of its covariates.
With --refit, or with no CSV, our own estimates do.
"""

import argparse
from pathlib import Path

import pandas as pd
import paper_data

from discgof import Ordered, fit, power_study

# The link that is tested, and the true link and lag.
SCENARIOS = {
    "Size 1": ("probit", "probit", 0),
    "Size 2": ("logit", "logit", 0),
    "Power 1": ("probit", "logit", 0),
    "Power 2": ("probit", "probit", 1),
    "Power 3": ("probit", "logit", 1),
}


def run(
    study: paper_data.Study, n_sim: int, refit: bool = False, workers: int | None = None
) -> pd.DataFrame:
    """Percent rejected at 5%."""
    rates = {}
    for length in (100, 200):
        for scenario, (tested, link, lag) in SCENARIOS.items():
            for name, (y, X) in study.items():
                model, rows = Ordered(link, past_obs=lag), X.iloc[1 : 1 + length]
                if refit:
                    params = fit(y.iloc[1 - lag :], X.iloc[1 - lag :], model).params
                else:
                    params = paper_data.published(link, name, lag > 0)
                result = power_study(
                    tested,
                    (model, params),
                    rows,
                    tests=paper_data.TESTS,
                    n_sim=n_sim,
                    rng=len(rates),
                    workers=workers,
                )
                rates[len(rows), scenario, name] = 100 * result.table["rejection_rate"]
    return paper_data.side_by_side(rates).rename_axis(["T", "scenario", "model"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=paper_data.__doc__,
        formatter_class=argparse.RawTextHelpFormatter,
    )
    parser.add_argument("csv", nargs="?", type=Path, help="default: the bundled rates")
    parser.add_argument("--n-sim", type=int, default=1000)
    parser.add_argument("--refit", action="store_true")
    options = parser.parse_args()
    table = run(paper_data.load(options.csv), options.n_sim, options.refit or not options.csv)
    for norm in ("CvM", "KS"):
        print(f"\n{norm}: percent rejected at 5%")
        print(table.xs(norm, axis=1, level="norm").round(1).to_string())
