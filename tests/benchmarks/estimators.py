"""What the package adds to a replicate of someone else's estimator."""

import time

import numpy as np
from sklearn.linear_model import LogisticRegression
from timing import call, data, show

REPLICATES = 200


class Timed(LogisticRegression):
    """Adds up the time that all its copies spend in fitting and predicting."""

    seconds = 0.0

    def fit(self, X, y):
        return self._timed(super().fit, X, y)

    def predict_proba(self, X):
        return self._timed(super().predict_proba, X)

    def _timed(self, method, *arguments):
        began = time.process_time()
        result = method(*arguments)
        Timed.seconds += time.process_time() - began
        return result


def _whole_and_theirs(y, X, n_boot):
    Timed.seconds = 0.0
    return call(y, X, Timed(), n_boot=n_boot)(), Timed.seconds


def learners():
    rows = []
    for n in (200, 2000, 20_000):
        y, X = data("logit", n)
        # The first call warms up, and the second measures what is done only once.
        times = [_whole_and_theirs(y > 1, X, n_boot) for n_boot in (9, 9, 9 + REPLICATES)]
        whole, theirs = np.subtract(times[2], times[1])
        rows.append([n, 1e3 * whole / REPLICATES, 100 * (1 - theirs / whole), 20])
    show("A replicate of LogisticRegression", ["n", "ms", "our share, %", "at most"], rows)
