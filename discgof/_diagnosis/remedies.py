"""The model to try next, as code."""

from dataclasses import fields, replace

from .._input.covariates import default_names
from .._input.sample import Sample
from .._models import (
    LINKS,
    BuiltIn,
    Count,
    CustomModel,
    Glarma,
    Ingarch,
    Model,
    Ordered,
    model_lags,
)


def _code(model: BuiltIn) -> str:
    """Its first setting, and the others that are not the default."""
    settings = [
        f"{field.name}={getattr(model, field.name)!r}"
        for place, field in enumerate(fields(model))
        if place == 0 or getattr(model, field.name) != field.default
    ]
    return f"model = {type(model).__name__}({', '.join(settings)})"


def custom(what: str) -> str:
    return f"model = CustomModel(fit, cdf, simulate)  # {what}"


def wider(model: Model) -> str:
    if isinstance(model, Count | Ingarch | Glarma) and model.family == "poisson":
        return _code(replace(model, family="negbin"))
    return other_shape(model, "with heavier tails")


def other_shape(model: Model, what: str) -> str:
    if not isinstance(model, Ordered):
        return custom(what)
    first, *others = (link for link in LINKS if link != model.link)
    return f"{_code(replace(model, link=first))}  # or {' or '.join(map(repr, others))}"


def with_lag(model: Model, lag: int, categories: int) -> str:
    if isinstance(model, CustomModel):
        return custom(f"with lag {lag} of y in all three")
    if isinstance(model, Count):
        return _code(Ingarch((lag,), int(lag == 1), "log", model.family))
    present = model_lags(model)["ma" if isinstance(model, Glarma) else "y"]
    linear = isinstance(model, Ordered) and model.coding == "linear"
    if isinstance(model, Ordered) and linear and lag in present and categories > 2:
        return _code(replace(model, coding="dummies"))
    while lag in present:
        lag += 1
    if isinstance(model, Glarma):
        return _code(replace(model, ma=(*present, lag)))
    return _code(replace(model, past_obs=(*present, lag)))


def _is_array(sample: Sample) -> bool:
    return sample.names == default_names(len(sample.names))


def with_square(sample: Sample, column: int) -> str:
    name = sample.names[column]
    if _is_array(sample):
        return f"X = np.column_stack([X, np.c_[X][:, {column}] ** 2])"
    return f"X[{name + '^2'!r}] = X[{name!r}] ** 2"


def with_break(sample: Sample, row: int) -> str:
    """From this row of the sample on."""
    step = f"np.arange(len(y)) >= {row}"
    if sample.index is not None and sample.index.is_monotonic_increasing:
        label = sample.index[row]
        if sample.index.dtype.kind in "iu":
            step = f"{'np.arange(len(y))' if _is_array(sample) else 'X.index'} >= {label}"
        elif sample.index.inferred_type in ("period", "datetime64") and not _is_array(sample):
            step = f"X.index >= {row_label(sample, row)!r}"
    if not sample.names:
        return f"X = {step}"
    return f"X = np.column_stack([X, {step}])" if _is_array(sample) else f"X['after'] = {step}"


def in_parts(sample: Sample, row: int) -> str:
    X = f"X[{row}:]" if sample.names else None
    return f"gof_test(y[{row}:], {X}, model)  # and likewise the earlier rows"


def row_label(sample: Sample, row: int) -> str:
    if sample.index is None or sample.index.dtype.kind in "iu":
        return f"row {row if sample.index is None else sample.index[row]}"
    return str(sample.index[row]).removesuffix(" 00:00:00")
