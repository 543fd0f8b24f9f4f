"""Where models and statistics meet: a model fills a `Conditional`, and a `Statistic` reads it."""
import numpy as np

from libc.stdint cimport uint64_t

from ..kernels cimport active, as_seed, require, vector


cdef class Conditional:
    """The response, its index and its intervals [F_t(y_t - 1), F_t(y_t)]."""

    def __init__(self, Py_ssize_t n):
        require(n > 0, "at least one row")
        self.kernels = active()
        self.n = n
        self.y, self.index, self.lower, self.upper = vector(n), vector(n), vector(n), vector(n)

    cdef void cdf(self, double k, bint follows, double[::1] below,
                  double[::1] through) noexcept nogil:
        """Set F_t(k - 1) and F_t(k). If `follows`, the arrays hold the answer for k - 1."""

    def indexes(self):
        return np.array(self.index[:self.n])


cdef class Supplied(Conditional):
    """Intervals from outside. `zero`, the probability of y = 0, is all it knows of the cdf."""

    cdef double[::1] zero

    def __init__(self, lower, upper, y=0.0, zero=0.0):
        require(len(lower) == len(upper), "as many lower ends as upper ends")
        Conditional.__init__(self, len(lower))
        self.zero = vector(self.n)
        for target, values in (
            (self.lower, lower), (self.upper, upper), (self.y, y), (self.zero, zero)
        ):
            np.asarray(target)[:self.n] = values

    cdef void cdf(self, double k, bint follows, double[::1] below,
                  double[::1] through) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(self.n):
            below[t], through[t] = 0, self.zero[t]


cdef class Statistic:
    """Computes `width` numbers from n rows. It owns scratch space, so it serves one thread."""

    def __init__(self, Py_ssize_t n, Py_ssize_t width):
        require(n > 0 and width >= 0, "at least one row")
        self.kernels = active()
        self.n = n
        self.width = width

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        pass

    def __call__(self, Conditional data not None, key=None, uint64_t replicate=0):
        require(data.n == self.n, "as many rows as the statistic was made for")
        cdef Seed seed = as_seed(np.zeros(4, np.uint64) if key is None else key, replicate)
        cdef double[::1] out = np.zeros(self.width + 1)
        with nogil:
            self.compute(data, &seed, &out[0])
        return np.asarray(out)[:self.width]


cdef class Both(Statistic):
    """Two statistics side by side."""

    cdef Statistic first, second

    def __init__(self, Statistic first not None, Statistic second not None):
        require(first.n == second.n, "statistics of the same rows")
        Statistic.__init__(self, first.n, first.width + second.width)
        self.first, self.second = first, second

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        self.first.compute(data, seed, out)
        self.second.compute(data, seed, out + self.first.width)


cdef class Sorter:
    """A stable merge sort. It leaves the values in keys[0] and their positions in orders[0]."""

    def __init__(self, Py_ssize_t n):
        self.orders = np.zeros((2, n), np.intp)
        self.keys = np.zeros((2, n))

    cdef void sort(self, const double[::1] values, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t run = 1, source = 0, start, middle, end, i, j, t, taken
        cdef bint right

        while run < n:      # start in the row that makes the last merge end in row 0
            run, source = 2 * run, 1 - source
        for t in range(n):
            self.keys[source, t], self.orders[source, t] = values[t], t
        run = 1
        while run < n:
            start = 0
            while start < n:
                middle, end = min(start + run, n), min(start + 2 * run, n)
                i, j = start, middle
                for t in range(start, end):
                    right = i == middle or (j < end and self.keys[source, j] < self.keys[source, i])
                    taken = j if right else i
                    i, j = i + 1 - right, j + right
                    self.keys[1 - source, t] = self.keys[source, taken]
                    self.orders[1 - source, t] = self.orders[source, taken]
                start = end
            run, source = 2 * run, 1 - source


cdef Py_ssize_t[::1] as_lags(object lags, Py_ssize_t n):
    require(all([0 < lag < n for lag in lags]), "lags between 1 and n - 1")
    return np.array(lags, np.intp)
