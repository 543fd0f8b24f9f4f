from .families.family cimport Family
from .kernels cimport RowList, Seed, Stop
from .newton cimport Newton, Objective, Status
from .predictors.linear cimport Predictor


cdef class CoreModel(Objective):
    cdef readonly Family family
    cdef readonly Stop stop
    cdef Predictor predictor
    cdef Newton solver
    cdef bint staged, misled    # a cold start goes in stages; one of them found no maximum
    cdef RowList left
    cdef double[:, ::1] sides
    cdef double[::1] candidate, direction

    cdef bint pass_block(self, const double[::1] theta, Py_ssize_t first) noexcept nogil
    cdef void take(self, const double[::1] series, bint estimating, bint anew) noexcept nogil
    cdef void give(self, const Py_ssize_t[::1] picks, double[::1] out) noexcept nogil
    cdef void observe(self, bint estimating) noexcept nogil
    cdef bint draw(self, const double[::1] theta, const Seed* seed) noexcept nogil
    cdef Status estimate(self, double[::1] theta) noexcept nogil
    cdef void fit_first(self, Py_ssize_t count) noexcept nogil
    cdef Status climb(self, Py_ssize_t attempt) noexcept nogil
    cdef Status refit(self, const double[::1] start, bint wild, double[::1] theta) noexcept nogil
    cdef bint locate(self, const double[::1] theta) noexcept nogil
    cdef bint predict(self, const double[::1] theta) noexcept nogil
    cdef double[::1] checked(self, object theta)
    cdef int require_possible(self, const double[::1] values, Py_ssize_t length) except -1
    cdef const Py_ssize_t[::1] as_picks(self, object picks, CoreModel taker)
