"""A result as plain data for JSON. Later versions may add keys, but change none."""

import math
from collections.abc import Iterable
from itertools import repeat
from typing import Any

from .._models.base import Model
from .._results import Finding, Fit, GofResult

# Keys have only been added since the first version.
_FORMAT = 1


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _model(model: Model) -> dict[str, Any]:
    plain = {k: list(v) if isinstance(v, tuple) else v for k, v in model._settings().items()}
    return {"name": type(model).__name__, **plain}


def _fit(fit: Fit) -> dict[str, Any]:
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
    } | ({} if fit._clusters is None else {"errors": str(fit._clusters)})


def _cause(finding: Finding) -> dict[str, Any]:
    cause = {
        "check": finding.check,
        "cause": finding.cause,
        "effect": finding.effect,
        "description": finding.description,
        "suggestion": finding.suggestion,
    }
    return cause | {"kind": finding.kind} if finding.kind else cause  # format 1 has no kinds


def result_as_dict(result: GofResult) -> dict[str, Any]:
    table = result.table
    gains: Iterable[dict[str, Any]] = repeat({})
    if result.repairs:
        gains = [{"gain": _number(repair.gain)} for repair in result.repairs]
    return {
        "format": _FORMAT,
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
            _cause(finding) | gain for finding, gain in zip(result._causes, gains, strict=False)
        ],
        "fit": None if result.fit is None else _fit(result.fit),
        "notes": list(result.notes),
    } | ({"holdout": result._holdout} if result._holdout else {})
