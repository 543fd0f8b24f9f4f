"""Predictors: the index of each row and its gradient. Here is the static one."""
from ..c cimport DG_LOG, row_pointer
from ..kernels cimport active, pad, require

# The rows in one block of a pass: few enough that its derivatives stay in the nearest cache.
cdef Py_ssize_t BLOCK = 256


cdef class Predictor:
    """index_t = x_t'b + offset_t.

    `design` has one padded row for each covariate. Starting values assume that those rows are
    orthogonal with mean square 1.
    """

    def __init__(self, Family family not None, const double[:, ::1] design not None,
                 const double[::1] offset, Sparse sparse=None, Py_ssize_t n_dynamic=0):
        self.kernels = active()
        self.family = family
        self.n = family.n
        self.has_offset = offset is not None
        require(self.n > 0 and n_dynamic >= 0, "a family with rows")
        require(design.shape[1] >= pad(self.n), "a padded design")
        require(offset is None or offset.shape[0] >= pad(self.n), "a padded offset")
        self.design = design
        self.offset = offset
        self.n_static = design.shape[0]
        self.size = self.n_static + n_dynamic
        self.block = min(BLOCK, self.n)
        self.n_starts = 1
        self.jacobian = RowList(self.size)
        self.sparse = sparse
        if sparse is not None:
            if family.base is not None:     # it must leave all its cross terms to the predictor
                family.n_cross = family.size
            require(sparse.n == self.n and not family.whole
                    and family.n_cross == family.size, "a family that takes sparse columns")
            sparse.origin = self.size
            self.size += sparse.size
        self.n_regression = self.n_static if n_dynamic else self.size

    cdef void constrain(self, Objective f) noexcept:
        """Set the constraints on the predictor's parameters, and say what they are like."""
        f.linear = True
        if self.sparse is not None:
            f.sparse_from, f.sparse_to = self.sparse.origin, self.size
            f.apart = self.sparse.origin + self.sparse.apart

    cdef void begin(self) noexcept nogil:
        """Take from an observed series what stays fixed in its replicates."""

    cdef void observe(self) noexcept nogil:
        """Take note of a new response."""

    cdef void guess(self, Py_ssize_t attempt, double[::1] theta) noexcept nogil:
        """Starting values, into zeros: for counts, least squares on log(y + 1/2)."""
        cdef Py_ssize_t i, t
        cdef row_pointer target = &self.family.index[0]
        cdef row_pointer row

        if not self.family.log_mean:
            return
        for t in range(pad(self.n)):
            self.family.index[t] = self.family.y[t] + 0.5 if t < self.n else 1
        self.kernels.map(DG_LOG, target, self.n, &self.family.index[0])
        for t in range(self.n if self.has_offset else 0):
            self.family.index[t] -= self.offset[t]
        for i in range(self.n_static):
            row = &self.design[i, 0]
            self.kernels.products(&target, 1, &row, 1, NULL, self.n, &theta[i], 1)
            theta[i] /= self.n

    cdef void regress(self, const double[::1] theta, RowList rows, Py_ssize_t first,
                      Py_ssize_t count) noexcept nogil:
        """Point the first rows at the covariates, and set the index to x'b + offset."""
        cdef Py_ssize_t i
        for i in range(self.n_static):
            rows.at[i] = &self.design[i, first]
        self.kernels.combine(rows.at, &theta[0], self.n_static,
                             &self.offset[first] if self.has_offset else NULL, count,
                             &self.family.index[first])
        if self.sparse is not None:
            self.sparse.add_index(theta, first, count, &self.family.index[0])

    cdef bint evaluate(self, const double[::1] theta, Py_ssize_t first, Py_ssize_t count,
                       bint derivatives) noexcept nogil:
        """Set the index of a block and, if asked, its gradient. False if it overflows."""
        self.regress(theta, self.jacobian, first, count)
        return True

    cdef void add_curvature(self, const double[::1] theta, Objective f) noexcept nogil:
        """Account for the second derivatives of the index, in f or in the family's terms."""

    cdef bint simulate(self, const double[::1] theta, dg_stream* stream) noexcept nogil:
        """Draw a new response. False if it explodes."""
        self.regress(theta, self.jacobian, 0, self.n)
        self.family.perturb(stream)
        return self.family.draw(stream)
