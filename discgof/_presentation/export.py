"""A result as plain data for JSON. Later versions may add keys, but change none."""

import math
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from .._models import CustomModel, Model
from .._stored import FORMAT
from .report import flagged

if TYPE_CHECKING:
    from .._results import Fit, GofResult


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _model(model: Model) -> dict[str, Any]:
    settings = (
        {}
        if isinstance(model, CustomModel)
        else {field.name: getattr(model, field.name) for field in fields(model)}
    )
    plain = {k: list(v) if isinstance(v, tuple) else v for k, v in settings.items()}
    return {"name": type(model).__name__, **plain}


def _fit(fit: "Fit") -> dict[str, Any]:
    return {
        "model": _model(fit.model),
        "estimated": fit._known is None,
        "params": {str(name): _number(value) for name, value in fit.params.items()},
        "bse": {str(name): _number(value) for name, value in fit.bse.items()},
        "loglik": _number(fit.loglik),
        "aic": _number(fit.aic),
        "bic": _number(fit.bic),
        "nobs": fit.nobs,
        "converged": fit.converged,
    }


def result_as_dict(result: "GofResult") -> dict[str, Any]:
    table = result.table
    return {
        "format": FORMAT,
        "method": result._method,
        "statistic": _number(result.statistic),
        "pvalue": result.pvalue,
        "lags": list(result._lags),
        "grid": result._grid or "exact",
        "n_boot": result.n_boot,
        "n_failed": result.n_failed,
        "n_empty": result.n_empty,
        "n_separated": result.n_separated,
        "table": [
            {"test": test, "norm": norm} | dict(zip(table.columns, map(_number, row), strict=True))
            for (test, norm), row in zip(table.index, table.to_numpy(), strict=True)
        ],
        "causes": [
            {field.name: getattr(finding, field.name) for field in fields(finding)}
            for finding in flagged(result)
        ],
        "fit": _fit(result.fit),
        "notes": list(result.notes),
    }
