ctypedef void (*in_place)(char*, int*, double*, int*, int*) noexcept nogil
ctypedef void (*with_vectors)(char*, int*, int*, double*, int*, double*, int*, int*) noexcept nogil


cdef class DenseCholesky:
    cdef int size
    cdef bint large
    cdef in_place dpotrf, dpotri
    cdef with_vectors dpotrs

    cdef bint factorise(self, double* matrix) noexcept nogil
    cdef void solve(self, double* factor, double* x) noexcept nogil
    cdef void invert(self, double* factor, double* inverse) noexcept nogil
