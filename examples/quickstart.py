"""Does an ordered probit explain the moves of the US Treasury bill rate?"""

from discgof import Ordered, datasets, diagnose, gof_test

rates = datasets.load_rates()
y, X = rates["move"], rates[["inflation", "d_unemployment"]]

# S1 sees nothing wrong with the static model, but S2 rejects it.
print(gof_test(y, X, model="probit", rng=1))

# The reason: a move tends to be followed by another in the same direction.
print(diagnose(y, X, model="probit", rng=1))

# With the last move in the model, S2 no longer rejects at 5%, though S1 now does.
print(gof_test(y, X, model=Ordered("probit", past_obs=1), rng=1).summary())
