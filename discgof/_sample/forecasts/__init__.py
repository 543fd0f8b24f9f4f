"""Forecasts in any of their forms, as one table of probabilities or of draws."""

from dataclasses import replace

import numpy as np

from ..._containers import check_coordinates, pandas_index, read_vector
from ..._notes import Notes
from ..._types import Data
from .. import periods
from ..checking import usable_rows
from ..model_frame import DataArguments, read_model_frame
from ..order import disorder
from ..response import check_whole, without_rounding_error
from .base import FORMS, ForecastReader, Forecasts, on_link_scale
from .distributions import DistributionReader
from .draws import DrawsReader, as_codes, rows_first
from .probabilities import ProbabilityReader
from .scores import LOG_SCORE, RANKED_SCORE, scores_of

__all__ = ["LOG_SCORE", "RANKED_SCORE", "Forecasts", "on_link_scale", "read_forecasts", "scores_of"]


def read_forecasts(given: DataArguments, forecast: Data, draws: Data, notes: Notes) -> Forecasts:
    if (forecast is None) == (draws is None):
        raise TypeError(f"pass either forecast ({FORMS}) or draws=, and not both")
    column, response = read_vector(given.y, "y")
    n, index = len(column.values), pandas_index(given.y)
    draws = rows_first(draws, notes)
    check_coordinates({"y": given.y, **given.stated(), "forecast": forecast, "draws": draws})
    reader: ForecastReader
    if draws is not None:
        column, draws, classes = as_codes(column, draws)
        reader = DrawsReader(draws, n, index, notes, classes)
    elif hasattr(forecast, "cdf"):
        reader = DistributionReader(forecast, n, index)
        for parameter in reader.law.parameters:
            check_coordinates({"y": given.y, "forecast": parameter})
    else:
        reader = ProbabilityReader(forecast, n, index, notes)
    table = read_model_frame(None, given, notes, ("y", n, reader.index))
    table = replace(
        table, numbers=table.numbers | {"forecast": np.where(reader.missing, np.nan, 0)}
    )
    y, labels = reader.response(column, notes)
    table.refuse(np.isinf(y), "y is infinite in {}; correct or drop them")
    sample = table.sample(without_rounding_error(y), usable_rows(y, table, notes))
    sample = replace(sample, labels=labels, response=response or "y")
    check_whole(sample.y, True, sample.rows)
    if isinstance(reader, ProbabilityReader) and reader.is_unordered:
        sample = reader.with_classes_sorted(sample)
    sample = replace(sample, disorder=disorder(sample))
    if sample.timeline.n_units > 1:
        marks = [sample.X, reader.marks[sample.positions][None]]
        sample = sample.take(*periods.by_content(sample.timeline, sample.y, marks))
    return reader.read(sample, slice(None) if sample.places is None else sample.places)
