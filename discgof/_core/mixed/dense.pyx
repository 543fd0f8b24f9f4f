"""Cholesky's method for a dense matrix, stored by columns. Only its lower triangle is used."""
from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer
from libc.math cimport sqrt
from libc.string cimport memcpy

# Below this size, a call of LAPACK and the threads that it may wake cost more than they save.
cdef int LARGE = 64


cdef void* lapack(str name) except NULL:
    """SciPy's routine, looked up at run time so that the build does not need SciPy."""
    from scipy.linalg import cython_lapack
    capsule = cython_lapack.__pyx_capi__[name]
    return PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))


cdef class DenseCholesky:
    """The routines for matrices of one size. The caller owns the matrices."""

    def __init__(self, int size):
        self.size, self.large = size, size >= LARGE
        if self.large:
            self.dpotrf, self.dpotri = <in_place>lapack("dpotrf"), <in_place>lapack("dpotri")
            self.dpotrs = <with_vectors>lapack("dpotrs")

    cdef bint factorise(self, double* matrix) noexcept nogil:
        """Replace the matrix by its factor. False unless it is positive definite."""
        cdef Py_ssize_t i, j, k, size = self.size
        cdef int failed = 0
        cdef double scale
        cdef double* column

        if self.large:
            self.dpotrf(b"L", &self.size, matrix, &self.size, &failed)
            return not failed
        for j in range(size):
            column = matrix + j * size
            if not column[j] > 0:
                return False
            scale = 1 / sqrt(column[j])
            for i in range(j, size):
                column[i] *= scale
            for k in range(j + 1, size):
                scale = column[k]
                for i in range(k, size):
                    matrix[k * size + i] -= scale * column[i]
        return True

    cdef void solve(self, double* factor, double* x) noexcept nogil:
        """Replace x by the inverse of the matrix times x."""
        cdef Py_ssize_t i, j, size = self.size
        cdef int one = 1, failed = 0
        cdef double value

        if self.large:
            self.dpotrs(b"L", &self.size, &one, factor, &self.size, x, &self.size, &failed)
            return
        for j in range(size):
            value = x[j] = x[j] / factor[j * size + j]
            for i in range(j + 1, size):
                x[i] -= value * factor[j * size + i]
        for j in range(size - 1, -1, -1):
            value = x[j]
            for i in range(j + 1, size):
                value -= factor[j * size + i] * x[i]
            x[j] = value / factor[j * size + j]

    cdef void invert(self, double* factor, double* inverse) noexcept nogil:
        """Each column of the inverse follows from the corner after it, by Takahashi's equations."""
        cdef Py_ssize_t i, j, k, size = self.size
        cdef int failed = 0
        cdef double scale, value
        cdef double* column

        if self.large:
            memcpy(inverse, factor, size * size * sizeof(double))
            self.dpotri(b"L", &self.size, inverse, &self.size, &failed)
            return
        for j in range(size - 1, -1, -1):
            column, scale = inverse + j * size, 1 / factor[j * size + j]
            for i in range(j + 1, size):
                column[i] = 0
            for k in range(j + 1, size):
                value = scale * factor[j * size + k]
                for i in range(j + 1, size):
                    column[i] -= value * inverse[k * size + i]
            value = scale
            for i in range(j + 1, size):
                inverse[i * size + j] = column[i]
                value -= factor[j * size + i] * column[i]
            column[j] = scale * value
