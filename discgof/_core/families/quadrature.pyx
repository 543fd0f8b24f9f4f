"""Integrals over a unit's normal intercept u, for any family.

The rule is the trapezoid, on nodes that adapt to the unit. For a smooth integrand its error falls
exponentially as the step shrinks, like Gauss-Hermite's, but it also suits the lopsided posterior
of a unit that is all zeros. Near a node where the log of the integrand has the second difference
-d and lies `drop` below its peak, the relative error is about exp(-drop - 2 pi^2 / d).
"""
import numpy as np

from libc.math cimport INFINITY, ceil, fabs, log, pi, sqrt
from libc.string cimport memmove

from ..c cimport DG_PAD
from ..kernels cimport matrix, pad
from .integrand cimport LANES, MOST_NODES, high_end

# Nodes are accepted at an error of exp(-ENOUGH). New ones aim lower, so they last a few steps.
cdef double ENOUGH = 22, AIM = 27
cdef double ROUNDING = 1e-14    # far from the peak the logs can be so large that this outweighs AIM
# A prediction is accepted at exp(-FORECAST). Its nodes are dropped at a depth so much greater
# that the unit's later rows seldom bring them back.
cdef double FORECAST = 19, ABANDONED = 30
# Every family is analytic within pi / 2 of the real index, so this step loses exp(-pi^2 / 0.5).
cdef double INDEX_STEP = 0.5
cdef double PRIOR = 7.5         # the prior's nodes reach this far
cdef double FIRST_STEP = 0.22   # and, for predictions, lie this close
cdef double FINER = 1.4         # a prediction's new nodes are this much closer than it needs
cdef Py_ssize_t FEWEST_NODES = 16
cdef Py_ssize_t SEARCH_NODES = 32       # while the range is still far off, few do for finding it
cdef Py_ssize_t EVEN_NODES = 320        # where a prediction needs more, panels are cheaper

RULE = np.array(np.polynomial.legendre.leggauss(DG_PAD)) / 2 + [[0.5], [0]]


cdef class Quadrature:
    """Chooses the nodes of an integrand, and gives them their weights."""

    def __init__(self, Integrand integrand not None):
        self.kernels, self.integrand, self.rule = integrand.kernels, integrand, RULE
        self.room = matrix(2, LANES)
        self.logs, self.past = &self.room[0, 0], &self.room[1, 0]

    cdef void begin(self, double sigma) noexcept nogil:
        """Start a pass over the units."""
        self.integrand.begin(sigma)
        self.longest = INDEX_STEP / max(fabs(sigma) * self.integrand.family.sharpness, 1e-3)

    cdef Mesh span(self, double low, double high, double step, Py_ssize_t most) noexcept nogil:
        """Nodes over a range, at most this step apart unless that takes more than `most`."""
        cdef double wanted = ceil((high - low) / min(step, self.longest)) + 1
        cdef Py_ssize_t count = most
        if wanted < most:
            count = pad(<Py_ssize_t>max(wanted, <double>FEWEST_NODES))
        return Mesh(low, (high - low) / (count - 1), count)

    cdef void scan(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        """Set `logs` for these rows."""
        self.integrand.add_logs(first, end, &self.integrand.prior[0], self.logs)
        self.top = self.kernels.largest(self.logs, self.integrand.count)

    cdef void advance(self, Py_ssize_t t) noexcept nogil:
        """Let `logs` become the past, and add row t to them."""
        self.logs, self.past, self.past_top = self.past, self.logs, self.top
        self.integrand.add_logs(t, t + 1, self.past, self.logs)
        self.top = self.kernels.largest(self.logs, self.integrand.count)

    cdef double coarseness(self, double depth) noexcept nogil:
        """The step, over the longest that keeps the error under exp(-depth)."""
        return sqrt(self.kernels.roughness(self.logs, self.integrand.count, self.top - depth)
                    * (1 / (2 * pi * pi)))

    cdef bint covers(self, double depth) noexcept nogil:
        """Whether both ends lie this far below the peak."""
        return max(self.logs[0], self.logs[self.integrand.count - 1]) < self.top - depth

    cdef bint adapt(self, Py_ssize_t first, Py_ssize_t end, Mesh* mesh) noexcept nogil:
        """Move the mesh until it suits these rows, and leave them scanned. An empty one is new."""
        cdef Py_ssize_t _, a, b, last, most
        cdef double depth, floor, low, high, width
        cdef bint covers

        if mesh.count == 0:
            mesh[0] = self.span(-PRIOR, PRIOR, 0.7, SEARCH_NODES)
        for _ in range(80):
            self.integrand.lay(mesh[0])
            self.scan(first, end)
            if not -1e199 < self.top < INFINITY:
                break
            covers = self.covers(ENOUGH)
            if covers and mesh.step <= 1.15 * self.longest and self.coarseness(ENOUGH) <= 1:
                return True
            depth = AIM + ROUNDING * fabs(self.top)
            floor, last = self.top - depth, mesh.count - 1
            a, b = 0, last
            while a < last and not self.logs[a] > floor:
                a += 1
            while b > a and not self.logs[b] > floor:
                b -= 1
            low, high = self.integrand.nodes[a] - mesh.step, self.integrand.nodes[b] + mesh.step
            width = last * mesh.step
            if covers and mesh.count == MOST_NODES and high - low > width / 2:
                return True     # no mesh would be much finer
            # The farther an end is from negligible, the more room it gets.
            low -= width * 2 * (max(0.0, self.logs[0] - floor) / depth)**2
            high += width * 2 * (max(0.0, self.logs[last] - floor) / depth)**2
            most = MOST_NODES if width / 2 < high - low < 1.5 * width else SEARCH_NODES
            mesh[0] = self.span(low, high, mesh.step / min(3.0, max(0.5, self.coarseness(AIM))),
                                most)
        mesh.count = 0
        return False

    cdef double weigh(self, const double* logs, double top) noexcept nogil:
        """Set the weights in proportion to exp(logs - top), and return the sum of those."""
        return self.kernels.normalise(logs, self.integrand.count, top, &self.integrand.weights[0])

    cdef double integrate(self, Py_ssize_t first, Py_ssize_t end, Mesh* mesh) noexcept nogil:
        """The log-likelihood of a unit. Its nodes are left with their posterior weights."""
        cdef bint kept = mesh.count > 0
        # Nodes that were kept from a distant point may lead nowhere. The next try is with new ones.
        if not (self.adapt(first, end, mesh) or (kept and self.adapt(first, end, mesh))):
            return -INFINITY
        return self.top + log(self.weigh(self.logs, self.top) * mesh.step / sqrt(2 * pi))

    cdef void weigh_panels(self, Py_ssize_t first, Py_ssize_t end, Mesh wide,
                           Mesh narrow) noexcept nogil:
        """Weigh Gauss-Legendre nodes by these rows.

        The nodes span the wide mesh, and lie closer together within the narrow one.
        """
        cdef Py_ssize_t part, _, i, panels, count = 0
        cdef double edges[4]
        cdef double x, width

        edges[0], edges[3] = wide.low, high_end(wide)
        edges[1] = min(edges[3], max(edges[0], narrow.low))
        edges[2] = min(edges[3], max(edges[0], high_end(narrow)))
        for part in range(3):
            width = 3 * (min(narrow.step, wide.step) if part == 1 else wide.step)
            panels = <Py_ssize_t>ceil((edges[part + 1] - edges[part]) / width)
            x, width = edges[part], (edges[part + 1] - edges[part]) / max(panels, 1)
            for _ in range(min(panels, (LANES - count) // DG_PAD)):
                for i in range(DG_PAD):
                    self.integrand.nodes[count] = x + width * self.rule[0, i]
                    self.past[count] = log(width * self.rule[1, i])
                    count += 1
                x += width
        self.integrand.lay_uneven(count)
        self.scan(first, end)
        for i in range(count):
            self.past[i] += self.logs[i]
        self.weigh(self.past, self.kernels.largest(self.past, count))

    cdef void average(self, row_pointer* asked, Py_ssize_t t, double* lower,
                      double* upper) noexcept nogil:
        """Row t's interval or, without `upper`, its mean, under the weights."""
        if upper == NULL:
            lower[t] = self.integrand.average_mean(t)
        else:
            self.integrand.average_ends(asked, t, lower + t, upper + t)
            lower[t], upper[t] = min(lower[t], 1.0), min(upper[t], 1.0)

    cdef void trim(self, Mesh* mesh, double depth) noexcept nogil:
        """Drop the nodes at the ends that lie this far below the peak."""
        cdef Py_ssize_t count, a = 0, b = mesh.count - 1
        cdef double floor = self.top - depth

        while a < b and self.logs[a + 1] < floor:
            a += 1
        while b > a and self.logs[b - 1] < floor:
            b -= 1
        count = max(FEWEST_NODES, pad(b - a + 1))
        if count < mesh.count:
            a = min(a, mesh.count - count)
            mesh.low, mesh.count = self.integrand.nodes[a], count
            memmove(self.logs, self.logs + a, count * sizeof(double))
            self.integrand.lay(mesh[0])

    cdef bint resolve(self, Py_ssize_t first, Py_ssize_t t, Mesh* mesh) noexcept nogil:
        """Advance by row t, on a finer mesh if it needs one. False if that takes too many nodes."""
        cdef double coarseness

        while True:
            self.advance(t)
            coarseness = self.coarseness(FORECAST)
            if coarseness <= 1:
                return True
            if not FINER * coarseness * mesh.count < EVEN_NODES:
                return False
            mesh[0] = self.span(mesh.low, high_end(mesh[0]), mesh.step / (FINER * coarseness),
                                MOST_NODES)
            self.integrand.lay(mesh[0])
            self.scan(first, t)

    cdef void predict(self, Py_ssize_t first, Py_ssize_t end, row_pointer* asked, double* lower,
                      double* upper) noexcept nogil:
        """Average each row of a unit over u, given the unit's earlier rows.

        The nodes must span u's distribution before the row, and resolve the one after it, which
        is as sharp as the row's cdf is in u. A row that sharpens it much gets panels of its own.
        """
        cdef Py_ssize_t t
        # A mean weighs the nodes by up to exp(sigma u), which moves their centre by sigma.
        cdef double width, tilt = fabs(self.integrand.sigma) if upper == NULL else 0
        cdef Mesh mesh = self.span(-PRIOR - tilt, PRIOR + tilt, FIRST_STEP, MOST_NODES), narrow
        cdef bint resolved

        self.integrand.lay(mesh)
        self.scan(first, first)
        for t in range(first, end):
            resolved = self.resolve(first, t, &mesh)
            if resolved:
                self.weigh(self.past, self.past_top)
                self.average(asked, t, lower, upper)
                if t + 1 == end:
                    return
                if self.covers(FORECAST):
                    self.trim(&mesh, ABANDONED + tilt * (high_end(mesh) - mesh.low))
                    continue
            narrow = mesh
            if not self.adapt(first, t + 1, &narrow):
                narrow = mesh
            if not resolved:
                self.weigh_panels(first, t, mesh, narrow)
                self.average(asked, t, lower, upper)
            if t + 1 < end:
                width = high_end(narrow) - narrow.low
                mesh = self.span(narrow.low - 0.15 * width, narrow.low + 1.15 * width,
                                 narrow.step / 1.5, MOST_NODES)
                self.integrand.lay(mesh)
                self.scan(first, t + 1)
