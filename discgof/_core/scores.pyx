"""Each row's share in the gradient of a log-likelihood, for sandwich errors and flipped signs.

Under unit effects only sums over whole units, or over clusters of them, are gradients of anything.
"""
import numpy as np

from libc.string cimport memcpy

from .kernels cimport require
from .mixed.laplace cimport MixedEffects
from .model cimport CoreModel


def index_terms(CoreModel model not None, theta, bint with_gradient=True):
    """Each row's score and information in its index, and that index's gradient; None on overflow.

    The gradient has a row for each of the first parameters, and leaves out the sparse columns.
    """
    cdef double[::1] at = model.checked(theta)
    cdef Py_ssize_t i, count, first = 0, n = model.family.n
    cdef double[:, ::1] out = np.zeros((2 + with_gradient * model.predictor.jacobian.size, n))
    cdef size_t size
    cdef bint finite

    with nogil:
        finite = model.family.assume(&at[model.predictor.size])
        model.brief = not with_gradient
        while finite and first < n:
            finite = model.pass_block(at, first)
            count = min(model.predictor.block, n - first)
            size = count * sizeof(double)
            memcpy(&out[0, first], &model.family.score[0], size)
            memcpy(&out[1, first], &model.family.info[0], size)
            for i in range(out.shape[0] - 2):
                memcpy(&out[2 + i, first], model.predictor.jacobian.at[i], size)
            first += count
        model.brief = False
    terms = np.asarray(out)
    return (terms[0], terms[1], terms[2:]) if finite else None


def mixed_scores(CoreModel model not None):
    """After `index_terms`: each row's terms of Laplace's gradient in the family's parameters."""
    cdef MixedEffects family = <MixedEffects?>model.family
    cdef double[:, ::1] out = np.zeros((family.n, family.size))
    cdef Py_ssize_t e, j, t, column, width = family.loadings.width
    cdef double z

    require(family.adjusted, "a gradient")
    with nogil:
        for t in range(family.n):
            for e in range(family.base.row_entries(t)):
                out[t, family.base.where[e]] += (family.base.what[e]
                                                 * family.scores[family.base.which[e], t])
            for e in range(family.loadings.size):
                column = family.loadings.entry_columns[e]
                j = family.loadings.effects[t * width + column]
                z = family.loadings.z[t, family.loadings.entry_rows[e]]
                out[t, family.base.size + e] = z * (
                    family.score[t] * (family.mode.effects[j] + family.mode.step[j])
                    + family.plain_score[t] * family.pull[j]
                    - family.info[t] * family.loadings.solved[t, column])
    return np.asarray(out)
