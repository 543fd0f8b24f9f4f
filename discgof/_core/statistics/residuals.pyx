"""Residuals, and their sums against whatever might explain them.

z1_t and z2_t are the means of q and q^2 - 1 over interval t, where q is the normal quantile. r_t
is the row's score in its index, or z1_t where there is none.
"""
from libc.math cimport sqrt
from libc.string cimport memset

from ..c cimport DG_LOG1P, DG_LOWER, DG_UPPER, dg_before, dg_now, dg_pairs, row_pointer
from ..kernels cimport RowList, Seed, matrix, pad, require, vector
from .statistic cimport Conditional, LagPairs


cdef double centre(const double* values, Py_ssize_t n, double* variance) noexcept nogil:
    """The mean of the values. Four sums, about the first value, do not wait for each other."""
    cdef Py_ssize_t i, t
    cdef double sums[4]
    cdef double squares[4]
    cdef double mean, value

    for i in range(4):
        sums[i] = squares[i] = 0
    for t in range(n // 4):
        for i in range(4):
            value = values[4 * t + i] - values[0]
            sums[i] += value
            squares[i] += value * value
    for t in range(n - n % 4, n):
        sums[0] += values[t] - values[0]
        squares[0] += (values[t] - values[0])**2
    mean = (sums[0] + sums[1] + sums[2] + sums[3]) / n
    variance[0] = max(0.0, (squares[0] + squares[1] + squares[2] + squares[3]) / n - mean * mean)
    return values[0] + mean


cdef double index_scale(Conditional data, double* mean) noexcept nogil:
    """One over the standard deviation of the index, or 0 if it has none; and its mean.

    Rows that a fit makes certain are left out. Under separation their index has no bound, and
    would squeeze the other rows together in just those replicates.
    """
    cdef Py_ssize_t t
    cdef double widest = 2 if data.steady else 1 - 1e-5, origin = 0, value
    cdef double rows = 0, total = 0, squares = 0

    for t in range(data.n):
        if data.upper[t] - data.lower[t] < widest:
            if rows == 0:
                origin = data.index[t]
            value = data.index[t] - origin
            rows, total, squares = rows + 1, total + value, squares + value * value
    rows = max(rows, 1.0)
    mean[0], value = origin + total / rows, (squares - total * total / rows) / rows
    return 1 / sqrt(value) if value > 1e-16 else 0


cdef double lagged_sum(Statistic self, const dg_pairs* pairs, row_pointer now,
                       row_pointer before) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0
    if pairs.now == NULL:
        now += pairs.lag
        self.kernels.products(&before, 1, &now, 1, NULL, pairs.count, &total, 0)
    else:
        for i in range(pairs.count):
            total += now[dg_now(pairs, i)] * before[dg_before(pairs, i)]
    return total


cdef double selected_sum(const dg_pairs* pairs, row_pointer now, row_pointer before) noexcept nogil:
    """That sum, with the earlier factor standardised over the pairs; 0 if it does not vary.

    For incomplete pairs. If y decides which rows have a successor, the earlier factor has another
    mean and spread in the sample than in its replicates. Its mean would let in the error of the
    fitted constant, and its spread would scale the sum.
    """
    cdef Py_ssize_t i
    cdef double origin = before[dg_before(pairs, 0)], earlier, later
    cdef double earlier_sum = 0, later_sum = 0, squares = 0, products = 0

    for i in range(pairs.count):
        earlier, later = before[dg_before(pairs, i)] - origin, now[dg_now(pairs, i)]
        earlier_sum, later_sum = earlier_sum + earlier, later_sum + later
        squares, products = squares + earlier * earlier, products + earlier * later
    squares -= earlier_sum * earlier_sum / pairs.count
    products -= earlier_sum * later_sum / pairs.count
    return products * sqrt(pairs.count / squares) if squares > 1e-12 else 0


cdef class Residuals(Statistic):
    """n^-1/2 sum z1 and n^-1/2 sum z2, then the variances of z1, z2 and r.

    It keeps z1 and z2 less their means, and the scores of `channels` channels, for its readers.
    """

    def __init__(self, Py_ssize_t n, Py_ssize_t channels):
        Statistic.__init__(self, n, 5)
        self.first, self.second = matrix(2, n)
        self.channels = matrix(channels, n)
        self.score = self.channels[0] if channels else self.first

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t t, n = self.n
        cdef double first, second

        self.kernels.normal_scores(&data.lower[0], &data.upper[0], n, &self.first[0],
                                   &self.second[0])
        first, second = centre(&self.first[0], n, out + 2), centre(&self.second[0], n, out + 3)
        for t in range(n):
            self.first[t] -= first
            self.second[t] -= second
        for t in range(n, pad(n)):
            self.first[t] = self.second[t] = 0
        out[0], out[1], self.variance, out[4] = first * sqrt(n), second * sqrt(n), out[2], out[2]
        if self.channels.shape[0]:
            # A row that the fit calls impossible has no score to speak of.
            if not data.residuals(self.channels):
                for t in range(n):
                    self.score[t] = self.first[t]
            for t in range(pad(n)):
                if t >= n or not -1e100 < self.score[t] < 1e100:
                    self.score[t] = 0
            centre(&self.score[0], n, out + 4)


cdef class Reader(Statistic):
    """A statistic of residuals that were computed just before."""

    def __init__(self, Residuals residuals not None, Py_ssize_t width):
        Statistic.__init__(self, residuals.n, width)
        self.residuals = residuals


cdef class Products(Reader):
    """n^-1/2 sum r b for each row b of the basis or, for the `spread`, the same with z2."""

    cdef const double[:, ::1] basis
    cdef RowList rows
    cdef bint spread

    def __init__(self, residuals, const double[:, ::1] basis not None, bint spread):
        Reader.__init__(self, residuals, basis.shape[0])
        require(basis.shape[1] >= pad(self.n), "a padded basis")
        self.basis, self.rows, self.spread = basis, RowList(basis.shape[0]), spread
        for i in range(basis.shape[0]):
            self.rows.at[i] = &basis[i, 0]

    cdef void multiply(self, row_pointer values, double* out) noexcept nogil:
        cdef Py_ssize_t i
        memset(out, 0, self.rows.size * sizeof(double))
        self.kernels.products(&values, 1, self.rows.at, self.rows.size, NULL, self.n, out, 0)
        for i in range(self.rows.size):
            out[i] /= sqrt(self.n)

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        self.multiply(&self.residuals.second[0] if self.spread else &self.residuals.score[0], out)


cdef class Cutpoints(Products):
    """The same with the score of each cutpoint in turn, for an ordered family."""

    cdef Py_ssize_t cuts
    cdef double[::1] scores

    def __init__(self, residuals, basis, Py_ssize_t cuts):
        Products.__init__(self, residuals, basis, False)
        require(cuts > 0 and self.residuals.channels.shape[0] > DG_LOWER, "scores of cutpoints")
        self.cuts, self.width, self.scores = cuts, cuts * self.width, vector(self.n)

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t k, t
        cdef const double* upper = &self.residuals.channels[<int>DG_UPPER, 0]
        cdef const double* lower = &self.residuals.channels[<int>DG_LOWER, 0]
        cdef const double* y = &data.y[0]
        cdef double* scores = &self.scores[0]
        cdef double under, above, below

        for k in range(self.cuts):
            under = k
            for t in range(self.n):
                above, below = upper[t], lower[t]
                above = above if -1e100 < above < 1e100 and y[t] == under else 0
                below = below if -1e100 < below < 1e100 and y[t] == under + 1 else 0
                scores[t] = above + below
            self.multiply(scores, out + k * self.rows.size)


cdef class Serial(Reader):
    """The autocorrelation of z1 at each lag.

    An `anchor`, padded and with mean 0 and variance 1, stands for the earlier of the two.
    """

    cdef LagPairs lags
    cdef const double[::1] anchor

    def __init__(self, residuals, lags, const double[::1] anchor=None):
        Reader.__init__(self, residuals, len(lags))
        require(anchor is None or anchor.shape[0] >= pad(self.n), "a padded anchor")
        self.lags, self.anchor = LagPairs(lags, self.n), anchor

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t j
        cdef row_pointer now = &self.residuals.first[0]
        cdef row_pointer before = now if self.anchor is None else &self.anchor[0]
        cdef double variance = self.residuals.variance
        cdef double scale = variance if self.anchor is None else sqrt(variance)

        for j in range(self.lags.size):
            if not self.n * variance > 1e-12:
                out[j] = 0
            elif self.lags.surplus[j] != NULL:
                out[j] = selected_sum(&self.lags.at[j], now, before) / sqrt(variance) / (
                    self.lags.at[j].count)
            else:
                out[j] = lagged_sum(self, &self.lags.at[j], now, before) / scale / (
                    self.lags.at[j].count + self.lags.at[j].lag)


cdef class LagScores(Reader):
    """n^-1/2 sum r_t h_{t-j} at each lag, with h the standardised y or log(y + 1)."""

    cdef LagPairs lags
    cdef bint logarithmic
    cdef double[::1] past

    def __init__(self, residuals, lags, bint logarithmic):
        Reader.__init__(self, residuals, len(lags))
        self.lags, self.logarithmic, self.past = LagPairs(lags, self.n), logarithmic, vector(self.n)

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t j, t
        cdef double mean, variance
        cdef row_pointer score = &self.residuals.score[0]

        for t in range(pad(self.n)):
            self.past[t] = data.y[t] if t < self.n else 0
        if self.logarithmic:
            self.kernels.map(DG_LOG1P, &self.past[0], self.n, &self.past[0])
        mean = centre(&self.past[0], self.n, &variance)
        for t in range(self.n):
            self.past[t] -= mean
        for j in range(self.lags.size):
            if self.lags.surplus[j] != NULL:
                out[j] = selected_sum(&self.lags.at[j], score, &self.past[0]) / sqrt(self.n)
            else:
                out[j] = lagged_sum(self, &self.lags.at[j], score, &self.past[0]) / sqrt(
                    self.n * variance + 1e-12)


cdef class Level(Reader):
    """n^-1/2 times the sums of r s, r s^2, r s^3 and z2 s, with s the standardised index."""

    cdef double mean, scale
    cdef bint known

    def __init__(self, residuals):
        Reader.__init__(self, residuals, 4)

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t t
        cdef double s, term, root = sqrt(self.n)
        cdef double linear = 0, square = 0, cube = 0, spread = 0

        if not self.known:
            self.scale, self.known = index_scale(data, &self.mean), data.steady
        for t in range(self.n):
            s = min(4.0, max(-4.0, (data.index[t] - self.mean) * self.scale))
            term = self.residuals.score[t] * s
            linear, square, cube = linear + term, square + term * s, cube + term * s * s
            spread += self.residuals.second[t] * s
        out[0], out[1], out[2], out[3] = linear / root, square / root, cube / root, spread / root
