from ..c cimport dg_kernels, row_pointer
from ..kernels cimport RowList
from ..newton cimport Objective
from .family cimport Family

cdef enum:
    MOST_NODES = 1024
    LANES = 6144        # rows times nodes in one call of the family
    SAFE_EXPONENT = 600     # its exp is far from overflow

# From `logistic_terms`: the means of a trial's score, and of its information times 1, u, u^2.
cdef enum:
    SCORE
    INFO
    INFO_U
    INFO_UU

# Evenly spaced nodes. Their number is a multiple of the kernels' padding.
ctypedef struct Mesh:
    double low, step
    Py_ssize_t count


cdef inline double high_end(Mesh mesh) noexcept nogil:
    return mesh.low + (mesh.count - 1) * mesh.step


cdef class Integrand:
    cdef const dg_kernels* kernels
    cdef Family family
    cdef double sigma
    cdef Py_ssize_t count
    cdef double[::1] nodes, prior, weights
    cdef double[::1] growth         # exp(sigma u)
    # The largest |sigma u|, and the largest |index| of which a subclass multiplies the exp by that.
    cdef double extent, reach
    cdef double[:, ::1] powers      # the weights, and those times u and u^2
    cdef RowList power_rows

    # The rows at the nodes, for the family.
    cdef double[:, ::1] lanes, ends, moments
    cdef RowList at, values, terms
    cdef bint expanded      # the last scan of these nodes left its terms in the family's buffers

    # The gradients of several units at their nodes, less their means, and minus their weights.
    cdef double[:, ::1] gradients
    cdef double[::1] masses, centres
    cdef RowList gradient_rows
    cdef Py_ssize_t filled

    cdef void reserve(self, Py_ssize_t parameters) except *
    cdef void begin(self, double sigma) noexcept nogil
    cdef void exponentiate(self, const double* exponents, Py_ssize_t count,
                           double* out) noexcept nogil
    cdef void lay(self, Mesh mesh) noexcept nogil
    cdef void lay_uneven(self, Py_ssize_t count) noexcept nogil
    cdef void spread(self, row_pointer* inputs, Py_ssize_t first, Py_ssize_t rows) noexcept nogil
    cdef void expand(self, Py_ssize_t first, Py_ssize_t rows) noexcept nogil
    cdef void add_logs(self, Py_ssize_t first, Py_ssize_t end, const double* base,
                       double* out) noexcept nogil
    cdef double mean(self, const double* values) noexcept nogil
    cdef double average_mean(self, Py_ssize_t t) noexcept nogil
    cdef void average_ends(self, row_pointer* asked, Py_ssize_t t, double* lower,
                           double* upper) noexcept nogil

    cdef void add_unit(self, Py_ssize_t first, Py_ssize_t end, RowList jacobian, Family mixture,
                       Objective f) noexcept nogil
    cdef void add_rows(self, Py_ssize_t first, Py_ssize_t rows, bint scanned, Family mixture,
                       Objective f) noexcept nogil
    cdef void follow_level(self, Py_ssize_t first, Py_ssize_t end, RowList jacobian, Family mixture,
                           Objective f) noexcept nogil
    cdef void take_moments(self, Py_ssize_t r) noexcept nogil
    cdef void open_columns(self, Py_ssize_t count, Objective f) noexcept nogil
    cdef void centre(self) noexcept nogil
    cdef void flush(self, Objective f) noexcept nogil


cdef inline void add_curve(Integrand rows, double level, double slope, double scale,
                           const double* base, double* out) noexcept nogil:
    """Set out = base + level + slope sigma u + scale exp(sigma u)."""
    cdef double coefficients[3]
    cdef row_pointer curves[3]

    coefficients[:] = [level, slope * rows.sigma, scale]
    curves[:] = [&rows.family.ones[0], &rows.nodes[0], &rows.growth[0]]
    rows.kernels.combine(curves, coefficients, 3, base, rows.count, out)


cdef inline bint is_pinned(Integrand rows) noexcept nogil:
    """Whether the unit's rows tell some 10,000 times more about u than its prior does."""
    return rows.nodes[1] - rows.nodes[0] < 0.01


cdef inline Py_ssize_t safe_factors(Integrand rows) noexcept nogil:
    """How many factors 1 + exp(index) growth a product can hold. At 0 not even one is right."""
    return <Py_ssize_t>(<double>SAFE_EXPONENT / (1 + rows.reach + rows.extent))
