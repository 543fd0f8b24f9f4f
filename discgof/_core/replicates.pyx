"""The replicate loop: draw, refit, and then take the norms of the intervals or the likelihoods.

Each replicate gives one row: the status of its fit, whether it lacks a category, and then the
statistics. A failed replicate has infinite statistics, so it can never cause a rejection.
"""
import numpy as np

from libc.math cimport INFINITY, NAN
from libc.stdint cimport uint64_t

from .c cimport dg_stream
from .kernels cimport SUBKEY, Seed, as_seed, open_stream, require
from .model cimport CoreModel
from .newton cimport CONVERGED, FAILED, LIMIT, Status
from .shortcut cimport Shortcut
from .statistics.statistic cimport Statistic

cpdef enum Column:
    STATUS
    LACKING
    HEADER      # the first of the statistics

# While the terms of a log-likelihood add up to less than this in size, rounding leaves under 1e-7.
cdef double LARGE_TERMS = 1e8


cdef class Bootstrap:
    """Replicates of the series that the model holds.

    `learner` is refitted to each of them, unless it is None. It is the model itself, or one that
    sees only the places `picks` of the series.
    """

    cdef CoreModel model, learner
    cdef Statistic statistic
    cdef Shortcut shortcut
    cdef const Py_ssize_t[::1] picks
    cdef double[::1] refitted, part

    def __init__(self, CoreModel model not None, Statistic statistic not None, CoreModel learner,
                 picks=None, Shortcut shortcut=None):
        require(statistic.n == model.family.n, "a statistic of the model's rows")
        self.model, self.statistic, self.learner = model, statistic, learner
        require(shortcut is None or shortcut.model is model is learner, "the model's own shortcut")
        self.shortcut = shortcut
        self.refitted = np.zeros(model.size + 1)
        if learner is not None and learner is not model:
            require(learner.size == model.size, "a learner with the same parameters")
            self.picks = model.as_picks(picks, learner)
            self.part = np.zeros(len(picks))

    cdef void replicate(self, const double[::1] theta, bint wild, const Seed* seed,
                        double* row) noexcept nogil:
        if not (self.model.draw(theta, seed) if self.shortcut is None
                else self.shortcut.draw(seed)):
            self.record(FAILED, theta, seed, row)
            return
        self.model.observe(self.learner is self.model)
        if self.learner is None:
            self.record(CONVERGED, theta, seed, row)
            return
        if self.learner is not self.model:
            self.model.give(self.picks, self.part)
            self.learner.take(self.part, True, False)
        if self.shortcut is not None and self.shortcut.step(theta):
            theta = self.shortcut.start
        self.record(self.learner.refit(theta, wild, self.refitted), self.refitted, seed, row)

    cdef void record(self, Status status, const double[::1] theta, const Seed* seed,
                     double* row) noexcept nogil:
        cdef Py_ssize_t i

        if status == FAILED or not self.model.predict(theta):
            row[<int>STATUS] = <int>FAILED
            for i in range(self.statistic.width):
                row[<int>HEADER + i] = INFINITY
            return
        row[<int>STATUS] = <int>status
        row[<int>LACKING] = self.learner is not None and self.learner.family.lacking
        self.statistic.compute(self.model.family, seed, row + <int>HEADER)

    def run(self, theta, bint wild, const uint64_t[::1] key not None, uint64_t first,
            Py_ssize_t count):
        """The rows of replicates first + 1 .. first + count. A `wild` theta is a limit."""
        cdef double[::1] at = self.model.checked(theta)
        cdef double[:, ::1] rows = np.zeros((count, <int>HEADER + self.statistic.width))
        cdef Seed seed = as_seed(key, first)
        cdef Py_ssize_t b

        with nogil:
            for b in range(count):
                if self.model.stop.raised:
                    break
                seed.replicate += 1
                self.replicate(at, wild, &seed, &rows[b, 0])
        return np.asarray(rows)

    def study(self, CoreModel truth not None, truth_theta, picks, const uint64_t[::1] key not None,
              uint64_t first, Py_ssize_t count, Py_ssize_t n_boot):
        """For each of `count` samples from the truth: its own row, then those of its replicates.

        A sample is the places `picks` of the truth's series.
        """
        cdef const Py_ssize_t[::1] places = truth.as_picks(picks, self.model)
        cdef Py_ssize_t length = places.shape[0], i, b
        require(self.learner is self.model and self.shortcut is None, "a plain refit")
        cdef double[::1] at = truth.checked(truth_theta)
        cdef double[::1] series = np.zeros(length), theta = np.zeros(self.model.size + 1)
        cdef Py_ssize_t width = <int>HEADER + self.statistic.width
        cdef double[:, :, ::1] rows = np.zeros((count, 1 + n_boot, width))
        cdef Seed outer = as_seed(key, first), seed
        cdef dg_stream subkey
        cdef Status status

        with nogil:
            for i in range(count):
                outer.replicate += 1
                subkey = open_stream(&outer, SUBKEY)
                seed.key, seed.replicate = subkey.s, 0
                status = FAILED
                if not self.model.stop.raised and truth.draw(at, &outer):
                    truth.give(places, series)
                    self.model.take(series, True, True)
                    status = self.model.estimate(theta)
                self.record(status, theta, &seed, &rows[i, 0, 0])
                for b in range(1, 1 + n_boot):
                    seed.replicate = b
                    if status == FAILED or self.model.stop.raised:
                        self.record(FAILED, theta, &seed, &rows[i, b, 0])
                    else:
                        self.replicate(theta, status == LIMIT, &seed, &rows[i, b, 0])
        return np.asarray(rows)


cdef class Follower:
    """A model that is fitted to each response that another draws, or that it draws itself.

    Its row t takes the other's row `sources[t]`, as `codes[y]` if there are codes. Its starting
    values stay. The fit starts at `start`, or with `cold` from all the starts that the sample had.
    """

    cdef CoreModel model
    cdef const Py_ssize_t[::1] sources
    cdef const double[::1] codes
    cdef double[::1] start, theta
    cdef bint wild, estimating, cold
    cdef bint full      # its log-likelihood keeps the terms that have no parameter, such as log y!
    cdef bint smooth    # a refit ends with a plain Newton step towards its only maximum

    def __init__(self, CoreModel model not None, start, bint wild, bint estimating,
                 const Py_ssize_t[::1] sources=None, const double[::1] codes=None, bint cold=False):
        require(sources is None or sources.shape[0] == model.family.n, "a source for each row")
        self.model, self.sources, self.codes = model, sources, codes
        self.start, self.theta = model.checked(start), model.checked(start)
        self.wild, self.estimating = wild, estimating
        several = model.predictor.n_starts * model.family.n_starts > 1
        self.cold = cold and several
        self.smooth = estimating and type(model) is CoreModel and not (several or model.constrained)

    cdef int require_suits(self, CoreModel drawer) except -1:
        if self.sources is None:
            return require(self.model is drawer, "sources for another model's draws")
        return require(self.model is not drawer and 0 <= np.min(self.sources)
                       and np.max(self.sources) < drawer.family.n, "rows of the other model")

    cdef bint copy(self, const double[::1] drawn) noexcept nogil:
        cdef Py_ssize_t t
        cdef double y

        for t in range(self.sources.shape[0]):
            y = drawn[self.sources[t]]
            if self.codes is not None:
                y = self.codes[<Py_ssize_t>y] if y < self.codes.shape[0] else NAN
            if not self.model.family.holds(y):
                return False
            self.model.family.y[t] = y
        self.model.family.begin()
        return True

    cdef Status follow(self, CoreModel drawer, Shortcut shortcut, double* loglik) noexcept nogil:
        cdef Status status = CONVERGED

        if self.sources is not None and not self.copy(drawer.family.y):
            return FAILED
        self.model.observe(self.estimating)
        if self.estimating and self.cold:
            status = self.model.estimate(self.theta)
        elif self.estimating and shortcut is not None and shortcut.step(self.start):
            status = self.model.refit(shortcut.start, False, self.theta)
        elif self.estimating:
            status = self.model.refit(self.start, self.wild, self.theta)
        # The solver takes its last step without looking. That step gains half its decrement.
        if status == CONVERGED and self.smooth and self.model.totals.size < LARGE_TERMS:
            self.model.totals.loglik += self.model.solver.forward(self.model,
                                                                  self.model.gradient) / 2
        elif status == FAILED or not CoreModel.evaluate(self.model, self.theta):
            return FAILED
        if self.model.totals.size < LARGE_TERMS:
            loglik[0] = (self.model.totals.loglik
                         + (self.model.family.constant() if self.full else 0))
        else:
            loglik[0] = (self.model.family.loglik(self.model.totals.loglik)
                         - (0 if self.full else self.model.family.constant()))
        return status

    @property
    def estimate(self):
        """That of the last replicate, whose response the model still holds."""
        return np.array(self.theta[:self.model.size])


cdef class Refits:
    """Replicates whose statistics are the maximised log-likelihoods of one model, or of two.

    Terms without a parameter cost as much as a refit, and are left out where they would cancel.
    """

    cdef CoreModel model
    cdef double[::1] theta
    cdef Follower own, rival
    cdef Shortcut shortcut

    def __init__(self, CoreModel model not None, theta, Follower own not None, Follower rival=None,
                 Shortcut shortcut=None):
        require(shortcut is None or shortcut.model is model is own.model, "its own shortcut")
        own.require_suits(model)
        if rival is not None:
            rival.require_suits(model)
            first, second = own.model.family.constant(), rival.model.family.constant()
            own.full = rival.full = not abs(first - second) < 1e-12 * abs(first)
        self.model, self.theta, self.shortcut = model, model.checked(theta), shortcut
        self.own, self.rival = own, rival

    cdef Status replicate(self, const Seed* seed, double* logliks) noexcept nogil:
        cdef Status status

        if not (self.model.draw(self.theta, seed) if self.shortcut is None
                else self.shortcut.draw(seed)):
            return FAILED
        status = self.own.follow(self.model, self.shortcut, logliks)
        if self.rival is None or status == FAILED:
            return status
        return max(status, self.rival.follow(self.model, None, logliks + 1))

    def run(self, const uint64_t[::1] key not None, uint64_t first, Py_ssize_t count):
        """The rows of replicates first + 1 .. first + count."""
        cdef double[:, ::1] rows = np.zeros((count, <int>HEADER + 1 + (self.rival is not None)))
        cdef Seed seed = as_seed(key, first)
        cdef Py_ssize_t b
        cdef Status status

        with nogil:
            for b in range(count):
                if self.model.stop.raised:
                    break
                seed.replicate += 1
                status = self.replicate(&seed, &rows[b, <int>HEADER])
                rows[b, <int>STATUS] = <int>status
                if status == FAILED:
                    rows[b, <int>HEADER:] = INFINITY
                else:
                    rows[b, <int>LACKING] = self.own.model.family.lacking
        return np.asarray(rows)
