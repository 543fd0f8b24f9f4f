"""Newton's method under bounds and one constraint on a sum, by an active set.

Progress is measured by the decrement g' H^-1 g: twice the log-likelihood still to gain, and the
squared distance to the maximum in standard errors.
"""
import numpy as np

from libc.math cimport INFINITY, fabs, isfinite, log, sqrt

from .kernels cimport require

# The last step is taken without another pass. It squares the decrement, which leaves the
# estimate about 1e-7 standard errors from the maximum.
cdef double DECREMENT = 1e-7
cdef double MISS = 1e-13            # the same distance, squared, for a step by an older factor
cdef double QUADRATIC = 1e-4        # below this decrement, the rate of convergence can be trusted
cdef double SMALL_STEP = 1e-4       # relative to 1 + |theta|, as is the next
cdef double LONGEST_STEP = 4
cdef double FLAT = 1e-10            # a decrement this small with a long step means a limit
cdef double SINGULAR = 1e-13        # the least pivot, on a unit diagonal
cdef double ROUNDING = 1e-15
cdef int ITERATIONS = 400, LEAPS = 4
# A fit has stalled if so many steps gain so little. It may end there if the decrement is NEAR 0.
cdef int PATIENCE = 30
cdef double STALLED = 1e-6, NEAR = 0.01


cdef class Objective:
    """A function to maximise, with its derivatives at the point last evaluated."""

    def __init__(self, Py_ssize_t size):
        require(size >= 0, "a size that is not negative")
        self.size = size
        self.gradient = np.zeros(size + 1)
        self.information = np.zeros((size + 1, size + 1))
        self.low = np.full(size, -INFINITY)
        self.high = np.full(size, INFINITY)

    cdef bint evaluate(self, const double[::1] theta) noexcept nogil:
        """Set the totals and derivatives. False where the likelihood is zero or overflows."""
        return False

    cdef double tightest(self, const double[::1] theta, double[::1] normal) noexcept nogil:
        """Of the constraints normal'theta >= 0, set the one of least value, and return that."""
        return INFINITY


cdef inline double entry(Objective f, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    return f.information[i, j] if i >= j else f.information[j, i]


cdef inline bint in_sum(Objective f, Py_ssize_t i) noexcept nogil:
    return f.sum_from <= i < f.sum_to


cdef inline double constrained_sum(Objective f, const double[::1] values) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(f.sum_from, f.sum_to):
        total += values[i]
    return total


cdef inline double dot(const double* a, const double* b, Py_ssize_t count) noexcept nogil:
    cdef double even = 0, odd = 0
    cdef Py_ssize_t i
    for i in range(count // 2):
        even += a[2 * i] * b[2 * i]
        odd += a[2 * i + 1] * b[2 * i + 1]
    return even + odd + a[count - 1] * b[count - 1] if count % 2 else even + odd


cdef inline bint is_last_step(Newton solver, Objective f) noexcept nogil:
    """Whether the rate at which the decrement is being squared promises a maximum after this step.

    The last step took it from `earlier` to d, so this one leaves about d (d / earlier)^2.
    """
    cdef double fall = solver.decrement / solver.earlier
    return (f.linear and not (solver.shifted or f.constrained) and solver.decrement < QUADRATIC
            and solver.decrement * fall * fall < MISS)


cdef class Newton:
    """Newton's method for one objective, with work arrays that every fit reuses."""

    def __init__(self, Objective f not None, Stop stop not None):
        size = self.size = f.size
        self.stop = stop
        self.step, self.last_step, self.trial, self.scale, self.work, self.normal = np.zeros(
            (6, size + 1))
        self.order, self.skyline, self.side, self.held, self.tried = np.zeros(
            (5, size + 1), np.intp)
        self.factor = np.zeros((size, size + 1))
        self.projection = Projection(size if f.constrained else 0)
        # The diagonal block of a factor comes first, and then, in reverse, the tridiagonal one of
        # the cutpoints. In this order little fills in.
        self.sequence = np.array([*range(f.sparse_from, f.sparse_to),
                                  *range(size - 1, f.sparse_to - 1, -1),
                                  *range(f.sparse_from - 1, -1, -1)], np.intp)

    cdef Status maximise(self, Objective f, double[::1] theta, Py_ssize_t n_free,
                         bint hasty=False, bint wild=False) noexcept nogil:
        """Move the first n_free parameters to a maximum, from a start within the constraints.

        If `hasty`, a limit is reached in leaps, and the last step does not show the way to it.
        A `wild` start is a limit already: only full steps tell whether it still is one.
        """
        cdef Py_ssize_t i
        cdef int iteration, flat = 0, leaps = 0
        cdef double reach, length, before, noise, milestone = -INFINITY
        cdef bint done

        self.last_decrement = 0
        if not f.evaluate(theta):
            return FAILED
        for iteration in range(ITERATIONS):
            self.earlier = self.decrement
            if iteration == 0:
                self.earlier = INFINITY if f.linear and not f.sparse_to else 0
            # A slow fit may be held back by its shift, and so tries a smaller one than the last.
            self.first_shift = 0.01 if iteration < PATIENCE else self.shift / 16
            if not self.direct(f, theta, n_free):
                return FAILED
            if f.constrained and not self.project(f, theta):
                return FAILED
            if hasty and f.linear and leaps < LEAPS and self.leap(f, theta):
                leaps += 1
                continue
            reach = 0
            for i in range(self.size):
                reach = max(reach, fabs(self.step[i]) / (1 + fabs(theta[i])))
            flat = flat + 1 if self.decrement < FLAT else 0
            if flat >= (1 if leaps else 2) and reach > SMALL_STEP:
                return LIMIT
            length = self.longest(f, theta)
            done = reach <= SMALL_STEP and length == 1 and (
                self.decrement < DECREMENT or (hasty and iteration > 0 and is_last_step(self, f)))
            if reach * length > LONGEST_STEP:
                length = LONGEST_STEP / reach
            if hasty and not (done or wild) and length == 1 and self.finish(f, theta):
                return LIMIT if leaps else CONVERGED
            before, noise = f.totals.loglik, ROUNDING * f.totals.size
            if iteration % PATIENCE == 0:
                if before < milestone + STALLED + noise and self.decrement < NEAR:
                    return LIMIT if leaps or self.shifted or reach > NEAR else CONVERGED
                milestone = before
            self.move(f, theta, length)
            while not done and not (
                f.evaluate(self.trial)
                and f.totals.loglik >= before + 1e-4 * length * self.decrement - noise
            ):
                length *= 0.5 if length > 0.1 else 0.2
                if self.stop.raised:
                    return FAILED
                if length < 1e-12:
                    f.evaluate(theta)
                    return LIMIT if self.decrement < DECREMENT else FAILED
                self.move(f, theta, length)
            for i in range(self.size):
                theta[i] = self.trial[i]
            if done:
                return LIMIT if leaps else CONVERGED
            if self.stop.raised:
                return FAILED
        return LIMIT if self.decrement < DECREMENT else FAILED

    cdef bint leap(self, Objective f, double[::1] theta) noexcept nogil:
        """On the way to a limit every step is alike, and cuts the decrement by e. Take them all."""
        cdef Py_ssize_t i
        cdef double ratio = self.decrement / (self.last_decrement + 1e-300), length
        cdef double now = 0, earlier = 0, both = 0, before = f.totals.loglik

        for i in range(self.size):
            now += self.step[i] * self.step[i]
            earlier += self.last_step[i] * self.last_step[i]
            both += self.step[i] * self.last_step[i]
            self.last_step[i] = self.step[i]
        self.last_decrement = self.decrement
        if not (0.25 < ratio < 0.5 and self.decrement > FLAT
                and both > 0.995 * sqrt(now * earlier)):
            return False
        # Without concavity a leap could pass a maximum, so little must be left to gain.
        if not (now > 0.56 * earlier if f.concave
                else now > 0.98 * earlier and self.decrement < 0.01):
            return False
        length = log(self.decrement * 1e12)
        self.last_decrement = 0
        self.move(f, theta, length)
        if f.constrained and f.tightest(self.trial, self.normal) < 0:
            return False
        if not (f.evaluate(self.trial) and f.totals.loglik > before):
            f.totals.loglik, f.totals.size = before, fabs(before) * 8
            return False
        for i in range(self.size):
            theta[i] = self.trial[i]
        return True

    cdef bint finish(self, Objective f, double[::1] theta) noexcept nogil:
        """Near the maximum the last factor will do, so a pass needs only the gradient.

        A step by it misses by its own length times the Hessian's relative change, and the square of
        that change is about 4 times the fall in the decrement. If this fails, all is as it was.
        """
        cdef Py_ssize_t i
        cdef int _
        cdef double decrement = self.decrement, change = 0
        cdef dg_totals totals = f.totals
        cdef bint usable = True

        if (decrement > f.calm or self.moving < self.size or self.shifted or f.constrained
                or decrement > 0.01 * self.earlier):
            return False
        self.move(f, theta, 1)
        f.brief = True
        for _ in range(3):
            if not f.evaluate(self.trial):
                break
            decrement = self.forward(f, f.gradient)
            change = max(change, 4 * decrement / self.decrement)
            self.backward(f, self.trial)
            for i in range(self.size):
                usable &= f.low[i] < self.trial[i] < f.high[i]
            if not (usable and change < 1e-3
                    and fabs(constrained_sum(f, self.trial)) <= f.sum_limit):
                break
            if decrement * change < MISS:
                for i in range(self.size):
                    theta[i] = self.trial[i]
                f.brief = False
                return True
        f.brief, f.totals = False, totals
        return False

    cdef bint direct(self, Objective f, const double[::1] theta, Py_ssize_t n_free) noexcept nogil:
        """Find the step. Constraints that bind start held, and are let go one by one."""
        cdef Py_ssize_t i
        cdef double total = constrained_sum(f, theta), curvature

        for i in range(self.size):
            # Where the likelihood is a straight line, the longest step stands in for curvature.
            curvature = max(fabs(f.information[i, i]),
                            fabs(f.gradient[i]) / (LONGEST_STEP * (1 + fabs(theta[i]))))
            if not isfinite(f.information[i, i] + f.gradient[i]):
                return False
            self.scale[i] = 1 / sqrt(curvature) if curvature > 1e-200 and i < n_free else 0
            self.side[i] = 0
            if self.scale[i] > 0:
                self.side[i] = (theta[i] >= f.high[i]) - (theta[i] <= f.low[i])
            self.held[i] = self.side[i] != 0 or self.scale[i] == 0
            self.tried[i] = self.scale[i] == 0
        self.sum_side = 0
        if f.sum_to > f.sum_from and fabs(total) > f.sum_limit - 1e-12:
            self.sum_side = 1 if total > 0 else -1
        self.sum_held = self.sum_side != 0
        self.tried[self.size] = False

        while self.solve(f):
            if self.hold_leavers(f):
                continue
            i = self.most_binding(f)
            if i < 0:
                return True
            self.tried[i] = True
            if i == self.size:
                self.sum_held = False
            else:
                self.held[i] = False
        return False

    cdef Py_ssize_t most_binding(self, Objective f) noexcept nogil:
        """The held constraint that the gradient after the step pulls away from most, or -1.

        The constraint on the sum has the number `size`.
        """
        cdef Py_ssize_t i, j, best = -1
        cdef double pull, most = 0, multiplier = 0

        for i in range(self.size):
            if i == self.pivot or (self.held[i] and not self.tried[i]):
                self.work[i] = f.gradient[i]
                for j in range(self.size):
                    self.work[i] -= entry(f, i, j) * self.step[j]
        if self.pivot >= 0:
            multiplier = self.work[self.pivot]
            pull = -self.sum_side * multiplier * self.scale[self.pivot]
            if pull > 0 and not self.tried[self.size]:
                best, most = self.size, pull
        for i in range(self.size):
            if self.held[i] and not self.tried[i]:
                pull = -self.side[i] * (self.work[i] - in_sum(f, i) * multiplier) * self.scale[i]
                if pull > most:
                    best, most = i, pull
        return best

    cdef bint hold_leavers(self, Objective f) noexcept nogil:
        """Hold again what was let go, if the step would take it out of bounds."""
        cdef Py_ssize_t i
        for i in range(self.size):
            if self.side[i] * self.step[i] > 0:
                self.held[i] = True
                return True
        if not self.sum_held and self.sum_side * constrained_sum(f, self.step) > 0:
            self.sum_held = True
            return True
        return False

    cdef bint solve(self, Objective f) noexcept nogil:
        """The Newton step in what is not held. A held sum is kept by one pivot parameter."""
        cdef Py_ssize_t i, a
        cdef double value, shift = 0

        self.pivot, self.moving = -1, 0
        for a in range(self.size):
            i = self.sequence[a]
            self.step[i] = 0
            if self.held[i]:
                continue
            if self.sum_held and self.pivot < 0 and in_sum(f, i):
                self.pivot = i
            else:
                self.order[self.moving] = i
                self.moving += 1
        while True:
            value = self.factorise(f, shift)
            if value >= SINGULAR:
                break
            if shift > 1e30 or not isfinite(value):
                return False
            shift = max(4 * shift, 4 * SINGULAR, min(-2 * value, self.first_shift))
        self.shift = shift
        self.shifted = shift > 0
        self.decrement = self.forward(f, f.gradient)
        self.backward(f, self.step)
        return isfinite(self.decrement)

    cdef double forward(self, Objective f, const double[::1] values) noexcept nogil:
        """Set `work` to the inverse of the factor times the values, and return its square."""
        cdef Py_ssize_t i, j, a
        cdef double value, squares = 0

        for a in range(self.moving):
            i = self.order[a]
            value = values[i]
            if self.pivot >= 0 and in_sum(f, i):
                value -= values[self.pivot]
            value *= self.scale[i]
            for j in range(self.skyline[a], a):
                value -= self.factor[a, j] * self.work[j]
            self.work[a] = value * self.factor[a, a]
            squares += self.work[a] * self.work[a]
        return squares

    cdef void backward(self, Objective f, double[::1] out) noexcept nogil:
        """Add to `out` the step that `work` stands for."""
        cdef Py_ssize_t i, j, a
        cdef double value

        for a in range(self.moving - 1, -1, -1):
            i = self.order[a]
            value = self.work[a] * self.factor[a, a]
            for j in range(self.skyline[a], a):
                self.work[j] -= self.factor[a, j] * value
            out[i] += value * self.scale[i]
            if self.pivot >= 0 and in_sum(f, i):
                out[self.pivot] -= value * self.scale[i]

    cdef bint project(self, Objective f, const double[::1] theta) noexcept nogil:
        """Change the step as little as it takes, in standard errors, to keep all constraints."""
        cdef Py_ssize_t i, imposed = 0
        cdef double slack = 0

        self.projection.reset(self.moving)
        while imposed < 20 * self.size:
            for i in range(self.size):
                self.trial[i] = theta[i] + self.step[i]
                self.work[i] = self.projection.point[i]
            self.backward(f, self.trial)
            slack = f.tightest(self.trial, self.normal)
            if slack > -1e-10:
                break
            self.forward(f, self.normal)
            if not self.projection.impose(&self.work[0], slack):
                break
            imposed += 1
        if imposed:
            self.decrement = 0
            for i in range(self.size):
                self.step[i] = self.trial[i] - theta[i]
                self.decrement += self.step[i] * f.gradient[i]
        return slack > -1e-6

    cdef double factorise(self, Objective f, double shift) noexcept nogil:
        """Cholesky's factor of the scaled and shifted information, with its diagonal inverted.

        Returns 1, or the first pivot that is too small.
        """
        cdef Py_ssize_t a, b, c, i, j, first, alone = 0, p = self.pivot
        cdef double value
        cdef double* row
        cdef double* earlier

        for a in range(self.moving):
            i, row = self.order[a], &self.factor[a, 0]
            first = 0
            if f.sparse_from <= i < f.apart:
                first, alone = a, a + 1
            for b in range(first, a + 1):
                j, earlier = self.order[b], &self.factor[b, 0]
                value = entry(f, i, j)
                if p >= 0:
                    value += (in_sum(f, i) * (in_sum(f, j) * entry(f, p, p) - entry(f, p, j))
                              - in_sum(f, j) * entry(f, p, i))
                if value == 0 and first == b and b < a:
                    first += 1
                    continue
                value *= self.scale[i] * self.scale[j]
                if b >= alone:
                    c = max(first, self.skyline[b]) if b < a else first
                    value -= dot(row + c, earlier + c, b - c)
                if b < a:
                    row[b] = value * earlier[b]
                elif value + shift >= SINGULAR:
                    row[a] = 1 / sqrt(value + shift)
                else:
                    return value + shift
            self.skyline[a] = first
        return 1

    cdef double longest(self, Objective f, const double[::1] theta) noexcept nogil:
        """The share of the step, at most 1, that stays within the constraints."""
        cdef Py_ssize_t i
        cdef double length = 1, rate = constrained_sum(f, self.step), edge

        for i in range(self.size):
            if self.step[i] != 0:
                edge = f.high[i] if self.step[i] > 0 else f.low[i]
                length = min(length, (edge - theta[i]) / self.step[i])
        if rate != 0 and not self.sum_held:
            edge = f.sum_limit if rate > 0 else -f.sum_limit
            length = min(length, (edge - constrained_sum(f, theta)) / rate)
        return length

    cdef void move(self, Objective f, const double[::1] theta, double length) noexcept nogil:
        """Set the trial point. A parameter within rounding of a bound lands on it exactly."""
        cdef Py_ssize_t i
        cdef double value, slack

        for i in range(self.size):
            value = theta[i] + length * self.step[i]
            slack = 1e-14 * fabs(length * self.step[i])
            if value <= f.low[i] + slack:
                value = f.low[i]
            elif value >= f.high[i] - slack:
                value = f.high[i]
            self.trial[i] = value
