"""Rows and periods under the names that the caller knows them by."""

import numpy as np

from .sample import Sample


def row_name(sample: Sample, row: int) -> str:
    return str(sample.row_labels[row]).removesuffix(" 00:00:00")


def row_label(sample: Sample, row: int) -> str:
    """For a sentence: by its label or, if that is a mere number, by its period and unit."""
    name, timeline = row_name(sample, row), sample.timeline
    if sample.row_labels.dtype.kind not in "iu":
        return name
    if not timeline.timed:
        return f"row {name}"
    when = period_label(sample, int(timeline.periods[row]))
    if sample.random is None:
        return f"{when} (row {name})"
    units = sample.random.units
    return f"{when}, {units.name} {units.level_names()[units.codes[row]]} (row {name})"


def period_name(sample: Sample, period: int) -> str:
    timeline = sample.timeline
    row = int(np.argmax(timeline.periods == period))
    if timeline.dates is not None:
        by_month = timeline.step in ("month", "quarter")
        return str(np.datetime_as_string(timeline.dates[row], "M" if by_month else "auto"))
    return str(period) if timeline.timed or timeline.grouped else row_name(sample, row)


def period_label(sample: Sample, period: int) -> str:
    timeline, name = sample.timeline, period_name(sample, period)
    if timeline.dates is not None:
        return name
    if timeline.timed or timeline.grouped:
        return f"period {name}"
    return row_label(sample, int(np.argmax(timeline.periods == period)))
