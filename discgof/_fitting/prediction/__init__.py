"""What a fit says of rows: their means, their probabilities, or draws of their y.

Everything comes from the core's own cdf and draws, so it serves every family. A prediction that
rests on something unknown, such as a unit's effect or an earlier new y, is an average over it.
"""

from .effects import effects_table
from .parameters import Estimated
from .predicting import WHAT, predict_learned, predict_new, predict_own

__all__ = ["WHAT", "Estimated", "effects_table", "predict_learned", "predict_new", "predict_own"]
