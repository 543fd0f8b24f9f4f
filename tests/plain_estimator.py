"""An estimator that needs no library, so that a stored `Learner` opens with any versions."""

import numpy as np


class Line:
    """Least squares, kept above zero."""

    def fit(self, X, y):
        self.coef_ = np.linalg.lstsq(np.c_[np.ones(len(y)), X], y, rcond=None)[0]
        return self

    def predict(self, X):
        return (np.c_[np.ones(len(X)), X] @ self.coef_).clip(0.1)
