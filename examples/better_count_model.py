"""From a rejected Poisson regression to a better model of van drivers' deaths."""

from discgof import datasets, diagnose

vans = datasets.load_van_deaths()
result = diagnose(vans["deaths"], vans[["law", "petrol_price"]], model="poisson", rng=1)
print(result)

# Make the best change, and look again: one fault can hide another.
while result.repairs and result.repairs[0].fit is not None:
    best = result.repairs[0]
    result = diagnose(best.fit, rng=1)
    print(f"With a {best.kind}, BIC is {best.fit.bic:.1f} and the p-value {result.pvalue:.3f}.")

print(result.summary())
