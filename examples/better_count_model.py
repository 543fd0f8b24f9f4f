"""From a rejected Poisson regression to a better model of van drivers' deaths."""

import numpy as np

from discgof import Ingarch, datasets, diagnose, gof_test

vans = datasets.load_van_deaths()
y, X = vans["deaths"], vans[["law", "petrol_price"]]

print(gof_test(y, X, model="poisson", lags=2, rng=1))
print(diagnose(y, X, model="poisson", rng=1))

# The checks point to a level that falls over time. Try each remedy, and a wider family too.
with_trend = X.assign(years=np.arange(len(X)) / 12)
candidates = {
    "Poisson": (X, "poisson"),
    "negative binomial": (X, "negbin"),
    "log-linear INGARCH": (X, Ingarch(link="log")),
    "Poisson with a trend": (with_trend, "poisson"),
}
print(f"{'model':<22}{'AIC':>8}{'S2 p':>8}{'checks p':>10}")
for name, (covariates, model) in candidates.items():
    test = gof_test(y, covariates, model, lags=2, rng=1)
    checks = diagnose(test.fit, rng=1)
    print(f"{name:<22}{test.fit.aic:>8.1f}{test.pvalue:>8.3f}{checks.pvalue:>10.3f}")

print(diagnose(y, with_trend, model="poisson", rng=1).summary())
