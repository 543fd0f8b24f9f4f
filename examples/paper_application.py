"""Reruns the paper's application: estimates, and the p-values of all nine tests."""

import argparse
from pathlib import Path

import pandas as pd
import paper_data

from discgof import Ordered, fit, gof_test

parser = argparse.ArgumentParser(
    description=__doc__, epilog=paper_data.__doc__, formatter_class=argparse.RawTextHelpFormatter
)
parser.add_argument("csv", nargs="?", type=Path, help="default: the bundled rates")
parser.add_argument("--n-boot", type=int, default=999)
options = parser.parse_args()

study, pvalues = paper_data.load(options.csv), {}
for link in ("probit", "logit"):
    estimates = {}
    for name, (y, X) in study.items():
        static = fit(y.iloc[1:], X.iloc[1:], Ordered(link))
        for kind, result in (("static", static), ("dynamic", fit(y, X, Ordered(link, 1)))):
            cell = result.params.map("{:.2f}".format) + result.bse.map(" ({:.2f})".format)
            estimates[f"{name}-{kind}"] = cell
        test = gof_test(static, tests=paper_data.TESTS, n_boot=options.n_boot, rng=len(pvalues))
        pvalues[link, name] = test.table["pvalue"]
    print(f"\nOrdered {link}: estimates and standard errors")
    print(pd.DataFrame(estimates, index=result.params.index).fillna("").to_string())

for norm in ("CvM", "KS"):
    print(f"\n{norm} p-values of the static models")
    print(paper_data.side_by_side(pvalues).xs(norm, axis=1, level="norm").round(3).to_string())
