"""The covariance of an estimate, and the notes on its boundaries and limits."""

from dataclasses import dataclass

import numpy as np

from .._core.model import CoreModel
from .._models.layout import Block
from .._notes import Notes, quoted
from .._types import Floats, Mask
from .likelihood import Likelihood

# These are on a unit diagonal. A smaller eigenvalue of the information is rounding error.
_FLAT = 1e-12
# While Cholesky's pivots all pass this, no eigenvalue can plausibly be flat, so none is computed.
_SAFE_PIVOT = 1e-9
# An eigenvalue this far below 0 is a true upward bend, as against a binding constraint.
_SADDLE = -1e-6
# Below this log of alpha, a dispersion equation has taken a row to alpha = 0.
_UNDISPERSED = -15


@dataclass(frozen=True)
class Curvature:
    """The observed information of the parameters that are free, ready to be inverted."""

    free: Mask
    scale: Floats  # what gives it a unit diagonal
    factor: Floats | None  # L, with LL' the scaled information; None at a saddle
    flat: Floats | None  # a direction in theta in which it has no curvature, if there is one

    @classmethod
    def of(cls, information: Floats, held: Mask, is_limit: bool) -> "Curvature":
        """Flat directions get a trace of curvature, which spares the other standard errors."""
        free = ~held & (information.diagonal() > 0)
        scale = information.diagonal()[free] ** -0.5
        scaled = information[free][:, free] * scale * scale[:, None]
        try:
            factor = np.asarray(np.linalg.cholesky(scaled), np.float64)
            if np.all(factor.diagonal() ** 2 > _SAFE_PIVOT):
                return cls(free, scale, factor, None)
        except np.linalg.LinAlgError:
            pass
        if not np.isfinite(scaled).all():
            return cls(free, scale, None, None)
        values, vectors = np.linalg.eigh(scaled)
        if values[0] < _SADDLE and not is_limit:
            return cls(free, scale, None, None)
        flat = None
        if values[0] < _FLAT:
            flat = np.zeros(len(free))
            flat[free] = scale * vectors[:, values < _FLAT].sum(axis=1)
            flat /= np.abs(flat).max()
        return cls(free, scale, vectors * np.sqrt(np.abs(values).clip(_FLAT)), flat)

    def inverse(self) -> Floats:
        """That of the information in theta; 0 for the parameters that are held, NaN at a saddle."""
        inverse = np.zeros((len(self.free), len(self.free)))
        if self.factor is None:
            return inverse + np.nan
        half = np.linalg.solve(self.factor, np.diag(self.scale))
        inverse[np.ix_(self.free, self.free)] = half.T @ half
        return inverse

    def root(self, jacobian: Floats, likelihood: Likelihood) -> Floats:
        """R such that R'R is the users' covariance; NaN for parameters that are held."""
        free, shown = self.free, self.free[likelihood.layout.order]
        root = np.full((max(1, free.sum()), len(shown)), np.nan)
        if self.factor is not None:
            with np.errstate(over="ignore", invalid="ignore"):
                slopes = (jacobian[shown][:, free] * self.scale).T
                root[: free.sum(), shown] = np.linalg.solve(self.factor, slopes)
        return root


def assess(
    likelihood: Likelihood,
    core: CoreModel,
    theta: Floats,
    information: Floats,
    way_out: Floats | None,
    notes: Notes,
) -> tuple[Curvature, bool]:
    """What gives the covariance, and whether the estimate is finite and unique.

    `way_out` is the solver's last step, if it found a limit. It may also have overshot into a
    limit without seeing it, and then the information shows the way.
    """
    jacobian, held = likelihood.to_params(theta)[1], likelihood.on_boundary(core, theta)
    _note_boundary(likelihood, core, theta, held, notes)
    if way_out is None:
        curvature = Curvature.of(information, held, False)
        if (way_out := curvature.flat) is None:
            return curvature, True
    held |= _explain_limit(likelihood, way_out, jacobian, notes)
    _note_undispersed_rows(likelihood, theta, notes)
    return Curvature.of(information, held, True), False


def standard_errors(
    likelihood: Likelihood, core: CoreModel, theta: Floats, jacobian: Floats, is_limit: bool
) -> Floats:
    """Those of a replicate's estimate, whose response the core holds."""
    if (derivatives := core.derivatives(theta)) is None:
        return np.full(likelihood.size, np.nan)
    curvature = Curvature.of(derivatives[2], likelihood.on_boundary(core, theta), is_limit)
    return np.asarray(np.hypot.reduce(curvature.root(jacobian, likelihood), initial=0))


def _note_boundary(
    likelihood: Likelihood, core: CoreModel, theta: Floats, held: Mask, notes: Notes
) -> None:
    model, layout = likelihood.model, likelihood.layout
    held = held & np.isfinite(theta)
    if joint := model._joint_boundary(likelihood, theta):
        held[layout.at[Block.LAGS]] &= theta[layout.at[Block.LAGS]] == 0
        notes.add(joint)
    held[layout.at[Block.SMOOTHING]] &= theta[layout.at[Block.SMOOTHING]] != 0  # a mere line
    if likelihood.mixed is not None:
        at_sigma = layout.at[Block.SIGMA]
        held[at_sigma] &= theta[at_sigma] != 0
        likelihood.mixed.note_boundaries(theta[at_sigma], notes)
    if at := [layout.names[i] for i in np.flatnonzero(held[layout.order])]:
        own = [name for name in at if layout.blocks[layout.names.index(name)] > Block.LAGS]
        meaning = "".join(
            model._boundary_meaning(name, theta[layout.order[layout.names.index(name)]])
            for name in own
        )
        notes.add(
            f"The estimate of {quoted(at)} lies on a boundary, and has no standard error.{meaning}"
        )
    if core.slack(theta) < 1e-7:
        notes.add(f"The estimate lies on a boundary: {model._constraint_meaning}")


def _note_undispersed_rows(likelihood: Likelihood, theta: Floats, notes: Notes) -> None:
    """Say where a dispersion equation has reached 0, unless that is nowhere or everywhere."""
    design, n = likelihood.dispersion, likelihood.n
    if not design.kept:
        return
    own = theta[likelihood.layout.span(Block.DISPERSION, Block.DISPERSION_SLOPES)]
    count = int(np.sum(own @ design.rows[:, :n] < _UNDISPERSED))
    if not 0 < count < n:
        return
    note = f"The dispersion is 0 in {count:,} of the {n:,} rows, and positive in the others."
    if design.transform[0] @ own < _UNDISPERSED:
        note += (
            " It is 0 where its covariates are all 0, as in a factor's first level, which makes "
            "the slopes infinite. To see the dispersion of the others, put another level first."
        )
    notes.add(note)


def _explain_limit(likelihood: Likelihood, step: Floats, jacobian: Floats, notes: Notes) -> Mask:
    """Name the parameters that the last step still moved. Returns those on a mere boundary."""
    layout, held = likelihood.layout, np.zeros(len(step), bool)
    with np.errstate(over="ignore", invalid="ignore"):
        unit = jacobian / np.abs(jacobian).max(axis=1, keepdims=True)
        moved = np.nan_to_num(np.abs(unit @ step))
    blocks = {b for b in Block if np.any(np.abs(step[layout.at[b]]) > 0.01 * np.abs(step).max())}
    reached = [b for b in likelihood.model._boundaries(likelihood) if b.moving & blocks]
    if reached and blocks <= {
        block for boundary in reached for block in boundary.moving | boundary.following
    }:
        for boundary in reached:
            notes.add(
                f"The estimate lies on a boundary: {boundary.meaning}. The test uses the limiting "
                "fit."
            )
            for block in boundary.held:
                held[layout.at[block]] = True
        return held
    moved[np.isin(layout.blocks, (Block.CONSTANT, Block.CUTPOINTS))] = 0
    chosen = np.flatnonzero(moved > max(1e-5, 0.01 * moved.max(initial=0)))
    culprits = quoted([layout.names[i] for i in chosen] or layout.names)
    kinds = {layout.blocks[i] for i in chosen}
    recursive = likelihood.model._is_recursive and not kinds & {Block.COLUMNS, Block.SIDE}
    if recursive or (kinds and kinds <= {Block.DISPERSION, Block.SIGMA, Block.SMOOTHING}):
        notes.add(f"The likelihood is flat in {culprits}, so their estimates are not unique.")
        return held
    counts = not likelihood.categories and likelihood.trials is None and Block.SIDE not in kinds
    cause = (
        "picks out only zero counts"
        if counts and likelihood.series.max() > 1
        else "predicts some of y perfectly"
    )
    notes.warn(
        f"Separation: {culprits} {cause}, so the estimate is infinite and its standard error "
        "meaningless. The test uses the limiting fit."
    )
    return held
