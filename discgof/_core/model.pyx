"""A family and a predictor joined: one likelihood to evaluate, maximise and draw from.

theta holds the predictor's parameters, then the family's, in the core's own coordinates. A
series holds the predictor's starting values, then the response.
"""
import numpy as np

from libc.math cimport INFINITY, isfinite
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from .c cimport dg_stream, dg_totals, row_pointer
from .kernels cimport RESPONSE, as_seed, matrix, open_stream, padded, require, vector
from .newton cimport CONVERGED, FAILED


cdef class CoreModel(Objective):
    """It holds one response at a time, so it serves one thread."""

    def __init__(self, Predictor predictor not None, Stop stop not None):
        cdef Py_ssize_t k
        require(predictor.n > 0, "a predictor with rows")
        self.predictor = predictor
        self.family = predictor.family
        self.stop = stop
        Objective.__init__(self, predictor.size + self.family.size)
        self.concave, self.calm = self.family.concave, 5e-6 * predictor.n
        if self.family.base is not None and not self.family.whole:
            self.calm = 1e-4    # with zeros a brief pass saves little, so more than one loses
        predictor.constrain(self)
        self.family.place(predictor.size, self)
        if self.family.whole:
            predictor.block = predictor.n
        self.family.reserve(predictor.block, False)
        self.solver = Newton(self, stop)
        self.left = RowList(1 + self.family.n_cross)
        self.left.at[0] = &self.family.score[0]
        for k in range(self.family.n_cross):
            self.left.at[1 + k] = &self.family.cross[k, 0]
        self.sides = np.zeros((self.left.size, self.size + 1))
        self.candidate, self.direction = np.zeros((2, self.size + 1))
        self.observe(False)

    cdef bint pass_block(self, const double[::1] theta, Py_ssize_t first) noexcept nogil:
        cdef Py_ssize_t count = min(self.predictor.block, self.family.n - first)
        cdef Py_ssize_t rows = self.predictor.jacobian.size
        cdef row_pointer* jacobian = self.predictor.jacobian.at

        if self.stop.raised or not self.predictor.evaluate(theta, first, count, True):
            return False
        self.family.add_terms(first, count, self.predictor.jacobian, self)
        self.predictor.add_curvature(theta, self)
        self.family.kernels.products(jacobian, 0 if self.brief else rows, jacobian, rows,
                                     &self.family.info[0], count, &self.information[0, 0],
                                     self.size + 1)
        self.family.kernels.products(self.left.at, 1 if self.brief else self.left.size, jacobian,
                                     rows, NULL, count, &self.sides[0, 0], self.size + 1)
        if self.predictor.sparse is not None:
            self.predictor.sparse.add_terms(first, count, self.predictor.jacobian, self.family,
                                            self)
        return True

    cdef bint evaluate(self, const double[::1] theta) noexcept nogil:
        cdef Py_ssize_t i, k, first = 0, p = self.predictor.size
        cdef size_t row = (self.size + 1) * sizeof(double)

        if not self.family.assume(&theta[p]):
            return False
        self.totals = dg_totals(0, 0)
        memset(&self.gradient[0], 0, row)
        for i in range(self.size):
            if self.sparse_from <= i < self.apart:
                memset(&self.information[i, 0], 0, self.sparse_from * sizeof(double))
                self.information[i, i] = 0
            else:
                memset(&self.information[i, 0], 0, (i + 1) * sizeof(double))
        memset(&self.sides[0, 0], 0, row * self.left.size)
        while first < self.family.n:
            if not self.pass_block(theta, first):
                return False
            first += self.predictor.block
        # The index may depend on the family's parameter too. Its cross term then counts twice.
        for i in range(self.predictor.jacobian.size):
            self.gradient[i] += self.sides[0, i]
            for k in range(self.family.n_cross):
                self.information[p + k, i] += self.sides[1 + k, i] * (2 if i == p + k else 1)
        return isfinite(self.totals.loglik)

    cdef double tightest(self, const double[::1] theta, double[::1] normal) noexcept nogil:
        memset(&normal[0], 0, self.size * sizeof(double))
        return self.family.tightest(&theta[self.predictor.size], &normal[self.predictor.size])

    cdef void observe(self, bint estimating) noexcept nogil:
        self.family.observe(estimating)
        self.predictor.observe()

    cdef void take(self, const double[::1] series, bint estimating, bint anew) noexcept nogil:
        """Make this the series. If `anew` it is an observed one, and not a replicate."""
        cdef Py_ssize_t t, lead = self.predictor.lead
        for t in range(lead):
            self.predictor.history[t] = series[t]
        for t in range(self.family.n):
            self.family.y[t] = series[lead + t]
        self.family.begin()
        if anew:
            self.predictor.begin()
        self.observe(estimating)

    cdef void give(self, const Py_ssize_t[::1] picks, double[::1] out) noexcept nogil:
        """Copy out these places of the series."""
        cdef Py_ssize_t i, lead = self.predictor.lead
        for i in range(picks.shape[0]):
            out[i] = (self.family.y[picks[i] - lead] if picks[i] >= lead
                      else self.predictor.history[picks[i]])

    cdef bint draw(self, const double[::1] theta, const Seed* seed) noexcept nogil:
        """Replace the response by a draw. `observe` must follow."""
        cdef dg_stream stream = open_stream(seed, RESPONSE)
        self.family.observe(False)
        return (self.family.assume(&theta[self.predictor.size])
                and self.predictor.simulate(theta, &stream))

    cdef void fit_first(self, Py_ssize_t count) noexcept nogil:
        """A stage of a cold start: fit only the first parameters of `candidate`."""
        if self.staged and self.solver.maximise(self, self.candidate, count) != CONVERGED:
            self.misled = True

    cdef Status climb(self, Py_ssize_t attempt) noexcept nogil:
        """Take `candidate` from one cold start to its maximum."""
        cdef double* own = &self.candidate[self.predictor.size]
        cdef Py_ssize_t regression = self.predictor.n_regression

        memset(&self.candidate[0], 0, self.size * sizeof(double))
        self.predictor.guess(attempt // self.family.n_starts, self.candidate)
        if not self.family.categories and self.size > regression:
            self.fit_first(regression)  # nearly always concave
        self.family.assume(own)
        if not self.predictor.evaluate(self.candidate, 0, self.family.n, False):
            return FAILED
        self.family.guess(attempt % self.family.n_starts, own)
        if self.family.late:
            self.fit_first(self.size - self.family.late)
            if not self.locate(self.candidate):
                return FAILED
            self.family.restart(own, False)
        return self.solver.maximise(self, self.candidate, self.size)

    cdef Status estimate(self, double[::1] theta) noexcept nogil:
        """The best maximum from all the cold starts.

        A stage fits a simpler model, which may have no maximum although the whole has one. So if
        a stage finds none, or every start fails, the starts are tried again without stages. So
        they are where a fit without the effects can stop at a lower peak of the whole.
        """
        cdef Py_ssize_t attempt, p = self.predictor.size
        cdef Py_ssize_t starts = self.predictor.n_starts * self.family.n_starts
        cdef size_t row = self.size * sizeof(double)
        cdef Status status, best = FAILED
        cdef double highest = -INFINITY

        self.misled = self.family.late and self.family.mimics_effects
        for attempt in range(2 * starts):
            if attempt == starts and best != FAILED and not self.misled:
                break
            self.staged = attempt < starts
            status = self.climb(attempt % starts)
            # Of maxima that tie, the first stands, so that rounding does not choose among them.
            if status != FAILED and self.totals.loglik > highest + 1e-6 + 1e-15 * self.totals.size:
                best, highest = status, self.totals.loglik
            elif best != FAILED or attempt > 0:
                continue
            memcpy(&theta[0], &self.candidate[0], row)
            memcpy(&self.direction[0], &self.solver.step[0], row)
        self.family.settle(&theta[p])
        return best

    cdef Status refit(self, const double[::1] start, bint wild, double[::1] theta) noexcept nogil:
        """The maximum found from `start`, which is `wild` if it is a limit, or else from cold."""
        cdef Status status
        memcpy(&theta[0], &start[0], self.size * sizeof(double))
        if (wild or self.family.late) and self.locate(theta):
            if wild and self.family.is_stranded():
                return self.estimate(theta)
            self.family.restart(&theta[self.predictor.size], wild)
        status = self.solver.maximise(self, theta, self.size, True, wild)
        if status == FAILED:
            return self.estimate(theta)
        self.family.settle(&theta[self.predictor.size])
        return status

    cdef bint locate(self, const double[::1] theta) noexcept nogil:
        return (self.family.assume(&theta[self.predictor.size])
                and self.predictor.evaluate(theta, 0, self.family.n, False))

    cdef bint predict(self, const double[::1] theta) noexcept nogil:
        """Set the index and the intervals."""
        if not self.locate(theta):
            return False
        self.family.cdf_at(self.family.y, self.family.lower, self.family.upper)
        return True

    cdef double[::1] checked(self, object theta):
        """A copy of theta with a spare value, so that its end has an address."""
        require(np.shape(theta) == (self.size,), "one value for each parameter")
        return np.append(np.asarray(theta, float), 0.0)

    cdef int require_possible(self, const double[::1] values, Py_ssize_t length) except -1:
        cdef Py_ssize_t t
        require(values.shape[0] == length, "one value for each row")
        for t in range(length):
            if not self.family.holds(values[t]):
                require(False, "values that the family can produce")
        return 0

    cdef const Py_ssize_t[::1] as_picks(self, object picks, CoreModel taker):
        """The places of this model's series that make up another's."""
        picks = np.ascontiguousarray(picks, np.intp)
        require(taker is not self and taker.family.categories == self.family.categories,
                "two models of the same kind of response")
        require(picks.shape == (taker.predictor.lead + taker.family.n,) and picks.min() >= 0
                and picks.max() < self.predictor.lead + self.family.n, "places within the series")
        return picks

    def bounds(self):
        return np.array(self.low), np.array(self.high)

    def load(self, const double[::1] series not None, bint estimating):
        """Make this the observed series, and say whether parameters will be fitted to it."""
        self.require_possible(series, self.predictor.lead + self.family.n)
        self.take(series, estimating, True)

    def fit(self, start=None):
        """The status, the estimate, and the last step, which in a limit is the way out."""
        cdef double[::1] theta = self.checked(np.zeros(self.size) if start is None else start)
        cdef double[::1] warm = theta.copy()
        cdef bint cold = start is None
        cdef Status status
        with nogil:
            status = self.estimate(theta) if cold else self.refit(warm, False, theta)
        step = np.array(self.direction if cold else self.solver.step)
        return int(status), np.asarray(theta)[:self.size], step[:self.size]

    def derivatives(self, theta):
        """The log-likelihood, its gradient and minus its Hessian; None if it is not finite."""
        cdef double[::1] at = self.checked(theta)
        cdef double loglik
        cdef bint finite
        with nogil:
            finite = self.evaluate(at)
            loglik = self.family.loglik(self.totals.loglik) if finite else 0
        if not finite:
            return None
        triangle = np.asarray(self.information)[:self.size, :self.size]
        symmetric = np.where(np.tri(self.size, dtype=bool), triangle, triangle.T)
        return loglik, np.array(self.gradient)[:self.size], symmetric

    def intervals(self, theta):
        """The lower and upper ends, which `family` then holds too; None if the index overflows."""
        cdef double[::1] at = self.checked(theta)
        cdef bint finite
        with nogil:
            finite = self.predict(at)
        if not finite:
            return None
        n = self.family.n
        return np.array(self.family.lower[:n]), np.array(self.family.upper[:n])

    def cdf(self, const double[:] k not None):
        """F_t(k[t]) for every row, after `intervals`."""
        cdef double[::1] asked = padded(k)
        cdef double[:, ::1] ends = matrix(2, self.family.n)
        self.require_possible(asked[:k.shape[0]], self.family.n)
        with nogil:
            self.family.cdf_at(asked, ends[0], ends[1])
        return np.asarray(ends)[1, :self.family.n]

    def means(self):
        """The mean of each count given the past, after `intervals`."""
        cdef double[::1] out = vector(self.family.n)
        require(not self.family.categories, "counts")
        with nogil:
            self.family.mean_of_rows(out)
        return np.asarray(out)[:self.family.n]

    def slack(self, theta):
        """The least value of the family's own constraints, after `derivatives`."""
        return self.tightest(self.checked(theta), np.zeros(self.size + 1))

    def simulate(self, theta, const uint64_t[::1] key not None, uint64_t replicate):
        """Replace the response by a draw, and return the series; None if it explodes."""
        cdef double[::1] at = self.checked(theta)
        cdef double[::1] series = np.empty(self.predictor.lead + self.family.n)
        cdef Py_ssize_t[::1] everything = np.arange(series.shape[0], dtype=np.intp)
        cdef Seed seed = as_seed(key, replicate)
        cdef bint finite
        with nogil:
            finite = self.draw(at, &seed)
            self.observe(False)
            self.give(everything, series)
        return np.asarray(series) if finite else None

    def scores(self, theta, const Py_ssize_t[::1] rows not None):
        """The score of each of these rows, which are in order; None if it is not finite."""
        cdef double[::1] at = self.checked(theta)
        cdef double[:, ::1] out = np.zeros((rows.shape[0], self.size + 1))
        cdef Py_ssize_t i, r, t, first = -1, block = self.predictor.block
        cdef bint finite

        require(np.all((np.asarray(rows) >= 0) & (np.asarray(rows) < self.family.n)), "real rows")
        require(not self.family.whole, "rows that have scores of their own")
        with nogil:
            finite = self.family.assume(&at[self.predictor.size])
            for r in range(rows.shape[0] if finite else 0):
                t = rows[r] % block
                if rows[r] - t != first:
                    first = rows[r] - t
                    if not self.pass_block(at, first):
                        finite = False
                        break
                for i in range(self.predictor.jacobian.size):
                    out[r, i] = self.family.score[t] * self.predictor.jacobian.at[i][t]
                if self.predictor.sparse is not None:
                    self.predictor.sparse.add_row(first + t, self.family.score[t], &out[r, 0])
                for i in range(self.family.row_entries(first + t)):
                    out[r, self.predictor.size + self.family.where[i]] += (
                        self.family.what[i] * self.family.scores[self.family.which[i], t])
        return np.asarray(out)[:, :self.size] if finite else None
