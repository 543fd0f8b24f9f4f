"""How a family's own parameters give each row its dispersion alpha."""
from libc.math cimport INFINITY, exp, expm1, log, log1p

from ..c cimport DG_EXP, dg_kernels
from ..kernels cimport active, pad, require, vector

# Here a zero-truncated negative binomial is within 1e-8 of the logarithmic law, while the
# likelihood's slope towards that limit still stands well above rounding.
LARGEST_ALPHA = 1e8
# An equation's index is held below this, where the kernels' powers of alpha are finite.
cdef double LARGEST_INDEX = 60
# An equation starts from at least this alpha, since the likelihood is flat in log alpha near 0.
cdef double LEAST_START = 0.05


cdef class Dispersion:
    """One alpha for all rows, which is itself the parameter. `least` is its lower bound."""

    def __init__(self, double least=0):
        require(-1 < least <= 0, "a bound on alpha above -1")
        self.least = least

    def alpha(self, double parameter):
        """alpha for this value of the first parameter, any others being 0, and its derivative."""
        if not self.form.logged:
            return parameter, 1.0
        return expm1(parameter) if self.form.shift else exp(parameter), exp(parameter)

    def parameter(self, double alpha):
        """The inverse of `alpha`."""
        if not self.form.logged:
            return alpha
        return log1p(alpha) if self.form.shift else log(max(alpha, 1e-300))

    cdef void place(self, Py_ssize_t origin, Objective f) noexcept:
        f.low[origin] = self.least

    cdef void start_at(self, double alpha, double* own) noexcept nogil:
        """Set the parameters so that every row has about this alpha."""
        own[0] = alpha

    cdef bint assume(self, const double* own) noexcept nogil:
        self.form.alpha = own[0]
        return own[0] < 1e30 and (own[0] > -1 if self.least < 0 else own[0] >= 0)

    cdef double of_row(self, Py_ssize_t t) noexcept nogil:
        return self.form.alpha

    cdef double tightest(self, const double* own, double* normal) noexcept nogil:
        return INFINITY


cdef class LoggedDispersion(Dispersion):
    """One alpha, with the parameter log(1 + alpha).

    As alpha grows with alpha mu fixed, the zero-truncated negative binomial tends to the
    logarithmic law. In this parameter the way there is a straight line, which the solver follows.
    """

    def __init__(self):
        self.form.logged, self.form.shift = True, 1

    cdef void place(self, Py_ssize_t origin, Objective f) noexcept:
        f.low[origin], f.high[origin] = 0, log1p(LARGEST_ALPHA)

    cdef void start_at(self, double alpha, double* own) noexcept nogil:
        own[0] = log1p(alpha)

    cdef bint assume(self, const double* own) noexcept nogil:
        self.form.alpha = expm1(own[0])
        return 0 <= self.form.alpha < 1e30


cdef class DispersionEquation(Dispersion):
    """log alpha_t = d_t'g or, where alpha may be negative, log(1 + alpha_t) = d_t'g.

    The design has one padded row for each covariate, the first being 1. So alpha = 0 is a limit,
    in all rows or in some, and a negative bound on alpha is a constraint on each row.
    """

    cdef const dg_kernels* kernels
    cdef Py_ssize_t n
    cdef RowList covariates
    cdef double[::1] spare

    def __init__(self, const double[:, ::1] design not None, Py_ssize_t n, double least=0):
        require(design.shape[0] > 0 and design.shape[1] >= pad(n), "a padded design")
        Dispersion.__init__(self, least)
        self.kernels, self.n, self.design = active(), n, design
        self.form.logged, self.form.shift = True, least < 0
        self.alphas, self.excess, self.spare = vector(n), vector(n), vector(n if least < 0 else 0)
        self.covariates = RowList(design.shape[0])
        for i in range(design.shape[0]):
            self.covariates.at[i] = &design[i, 0]

    cdef void place(self, Py_ssize_t origin, Objective f) noexcept:
        if self.least < 0:
            f.constrained = True

    cdef void start_at(self, double alpha, double* own) noexcept nogil:
        cdef Py_ssize_t i
        own[0] = log1p(alpha) if self.form.shift else log(max(alpha, LEAST_START))
        for i in range(1, self.covariates.size):
            own[i] = 0

    cdef bint assume(self, const double* own) noexcept nogil:
        """Rows that the fit did not see may pass the bound, and are held at it."""
        cdef Py_ssize_t t
        cdef double* alphas = &self.alphas[0]
        cdef double shift = self.form.shift, least = self.least

        self.kernels.combine(self.covariates.at, own, self.covariates.size, NULL, self.n, alphas)
        for t in range(self.n):
            self.excess[t] = max(alphas[t] - LARGEST_INDEX, 0.0)
            alphas[t] = min(alphas[t], LARGEST_INDEX)
        self.kernels.map(DG_EXP, alphas, self.n, alphas)
        for t in range(self.n if shift else 0):
            alphas[t] = max(alphas[t] - shift, least)
        return True

    cdef double of_row(self, Py_ssize_t t) noexcept nogil:
        return self.alphas[t]

    cdef double tightest(self, const double* own, double* normal) noexcept nogil:
        cdef Py_ssize_t i, t, row = 0

        if self.least == 0:
            return INFINITY
        self.kernels.combine(self.covariates.at, own, self.covariates.size, NULL, self.n,
                             &self.spare[0])
        for t in range(self.n):
            if self.spare[t] < self.spare[row]:
                row = t
        for i in range(self.covariates.size):
            normal[i] = self.covariates.at[i][row]
        return self.spare[row] - log1p(self.least)
