"""Columns that are nearly all zero, such as a factor's dummies, at a cost for each entry."""
import numpy as np

from ..kernels cimport require


cdef class Sparse:
    """A SciPy CSR matrix with sorted indices. No row has two entries in its first `apart` columns.

    Its coefficients follow the predictor's other parameters, from `origin` on.
    """

    def __init__(self, rows, Py_ssize_t apart):
        self.n, self.size = rows.shape
        self.apart = apart
        self.starts = np.asarray(rows.indptr, np.intp)
        self.columns, self.values = np.asarray(rows.indices, np.int32), np.asarray(rows.data, float)
        require(rows.format == "csr" and rows.has_canonical_format and 0 <= apart <= self.size,
                "a canonical CSR matrix")

    cdef void add_index(self, const double[::1] theta, Py_ssize_t first, Py_ssize_t count,
                        double* index) noexcept nogil:
        cdef Py_ssize_t e, t
        cdef const double* own = &theta[self.origin]
        for t in range(first, first + count):
            for e in range(self.starts[t], self.starts[t + 1]):
                index[t] += self.values[e] * own[self.columns[e]]

    cdef void add_row(self, Py_ssize_t t, double score, double* out) noexcept nogil:
        cdef Py_ssize_t e
        for e in range(self.starts[t], self.starts[t + 1]):
            out[self.origin + self.columns[e]] += score * self.values[e]

    cdef void add_terms(self, Py_ssize_t first, Py_ssize_t count, RowList dense, Family family,
                        Objective f) noexcept nogil:
        """The gradient and information of a block, whose terms the family holds."""
        cdef Py_ssize_t e, i, j, t, start, own = self.origin + self.size
        cdef double weight, value
        cdef double* row

        for t in range(count):
            start = self.starts[first + t]
            for e in range(start, self.starts[first + t + 1]):
                j, value = self.origin + self.columns[e], self.values[e]
                row, weight = &f.information[j, 0], value * family.info[t]
                f.gradient[j] += value * family.score[t]
                if f.brief:
                    continue
                for i in range(dense.size):
                    row[i] += weight * dense.at[i][t]
                for i in range(start, e + 1):
                    row[self.origin + self.columns[i]] += weight * self.values[i]
                for i in range(family.n_cross):
                    f.information[own + i, j] += value * family.cross[i, t]
