from ..families.family cimport Family
from ..kernels cimport RowList
from ..newton cimport Objective
from .averaging cimport Averager, Blur
from .loadings cimport Loadings
from .mode cimport JointMode


cdef class MixedEffects(Family):
    cdef Loadings loadings
    cdef JointMode mode
    cdef Averager averager
    cdef bint found, adjusted       # whether `find` and `adjust` hold for the present parameters
    cdef double laplace             # the log-likelihood, less the family's constant
    cdef double[::1] entries, noise
    cdef double[::1] plain_score, variance, drift, pull, by_effect
    cdef double[:, ::1] third, variates, couplings
    cdef RowList variate_rows, cross_rows, coupling_rows

    cdef bint is_diagonal(self, Py_ssize_t e) noexcept nogil
    cdef bint find(self) noexcept nogil
    cdef void differentiate(self) noexcept nogil
    cdef bint adjust(self) noexcept nogil
    cdef void add_entry_gradient(self, double* gradient) noexcept nogil
    cdef void set_variate(self, Py_ssize_t e) noexcept nogil
    cdef void add_information(self, RowList jacobian, Objective f) noexcept nogil
    cdef void add_bending(self, const double* gradient, Objective f) noexcept nogil
    cdef double moment_estimate(self, Py_ssize_t e) noexcept nogil
    cdef bint lift(self, double* own) noexcept nogil
    cdef bint complete(self, double* own) noexcept nogil
    cdef bint prepare(self) noexcept nogil
    cdef Blur left_out(self, Py_ssize_t t) noexcept nogil
