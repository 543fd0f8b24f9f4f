cdef class Projection:
    cdef Py_ssize_t size, count
    cdef double[::1] point, multipliers, shares, rest
    cdef double[:, ::1] normals, axes, triangle

    cdef void reset(self, Py_ssize_t size) noexcept nogil
    cdef double resolve(self, const double* normal, Py_ssize_t count) noexcept nogil
    cdef void keep(self, Py_ssize_t place, double squares) noexcept nogil
    cdef void release(self, Py_ssize_t place) noexcept nogil
    cdef bint impose(self, const double* normal, double slack) noexcept nogil
