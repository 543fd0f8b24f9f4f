"""A model before and after a change: what the change gains, and what becomes of the estimates."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._fitting.engines import Estimate
from .._frames import labelled
from .._results.fit import Fit
from .._types import Floats
from .robust_gain import robust_gain


def bic(found: Estimate) -> float:
    return float(np.log(len(found.lower)) * len(found.params) - 2 * found.loglik)


@dataclass(frozen=True)
class Comparison:
    """Two estimates on the same rows."""

    before: Estimate
    after: Estimate

    @property
    def gain(self) -> float:
        if self.after.sandwich is not None:
            return robust_gain(self.before, self.after)
        return bic(self.before) - bic(self.after)


def consequences(before: Fit, after: Fit, altered: Iterable[str]) -> pd.DataFrame:
    """The user's terms that are in both fits, but for those whose meaning was `altered`."""
    own = set(before._sample.names) - set(altered)
    labels = before._sample.labels  # a multinomial model has each term once for each category
    own |= {f"{name}[{label}]" for name in own for label in labels}
    names = [name for name in before.params.index if name in after.params.index and name in own]
    columns = {"before": before.params, "se_before": before.bse}
    columns |= {"after": after.params, "se_after": after.bse}
    table = {key: values.to_dict() for key, values in columns.items()}
    rows = [[table[key][name] for key in table] for name in names]
    return pd.DataFrame(np.reshape(rows, (-1, 4)), labelled(names), labelled(table))


def by_position(found: Estimate, values: Floats) -> Floats:
    """Values of the rows in the likelihood, at the places of the caller's rows; NaN elsewhere."""
    result = np.full(found.sample.terms.length, np.nan)
    result[found.sample.positions[found.used]] = values
    return result
