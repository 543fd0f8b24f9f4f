"""Rows and periods under the names that the caller knows them by."""

import numpy as np

from .sample import Sample


def row_label(sample: Sample, row: int) -> str:
    if sample.index is None or sample.index.dtype.kind in "iu":
        return f"row {row if sample.index is None else sample.index[row]}"
    return str(sample.index[row]).removesuffix(" 00:00:00")


def period_label(sample: Sample, period: int) -> str:
    timeline = sample.timeline
    row = int(np.argmax(timeline.periods == period))
    if timeline.dates is not None:
        return str(np.datetime_as_string(timeline.dates[row], "auto"))
    return f"period {period}" if timeline.timed or timeline.grouped else row_label(sample, row)
