"""What the families of counts share, whether or not the counts have a ceiling."""
from ..c cimport dg_info
from ..newton cimport Objective
from .family cimport EXTRA

# The information that a row gains at a negative bound on alpha. Many rows near it can lack 10 each.
cdef double STIFFNESS = 1e4


cdef class CountFamily(Family):
    """Its parameters, if it has any, are those of its dispersion, which is its second channel."""

    cdef void disperse(self, Py_ssize_t extras, Dispersion dispersion) except *:
        """As `connect`. None is no dispersion. An equation adds its arrays as the last inputs."""
        self.dispersion = Dispersion() if dispersion is None else dispersion
        self.has_equation = self.dispersion.design is not None
        if self.has_equation:
            self.connect(extras + 2, [None], dispersion.design)
            self.inputs.at[EXTRA + extras] = &dispersion.excess[0]
            self.inputs.at[EXTRA + extras + 1] = &dispersion.alphas[0]
        else:
            self.connect(extras, [] if dispersion is None else [1])
        self.concave = dispersion is None

    cdef const dg_dispersion* dispersion_at(self, row_pointer* at) noexcept nogil:
        """The dispersion of these inputs, for the kernels."""
        if self.has_equation:
            self.dispersion.form.each = at[self.inputs.size - 1]
        return &self.dispersion.form

    cdef void stiffen(self, row_pointer* at, Py_ssize_t count, dg_rows* rows) noexcept nogil:
        """Add curvature to the terms of the rows that an equation has taken to a negative bound.

        The likelihood can bend upwards across the bound, and the solver would then damp all its
        steps. This prevents that, and changes no step along the bound.
        """
        cdef Py_ssize_t t
        cdef double least = self.dispersion.least

        for t in range(count if self.has_equation and least < 0 else 0):
            if at[self.inputs.size - 1][t] < least + 1e-9:
                dg_info(rows, 1, 1)[t] += STIFFNESS

    cdef void place(self, Py_ssize_t origin, Objective f) noexcept:
        self.origin = origin
        if self.size:
            self.dispersion.place(origin, f)

    cdef double moment_estimate(self) noexcept nogil:
        """Of one alpha for all rows, given the index."""
        return 0

    cdef void guess(self, Py_ssize_t attempt, double* own) noexcept nogil:
        if self.size:
            self.dispersion.start_at(self.moment_estimate(), own)

    cdef void restart(self, double* own, bint wild) noexcept nogil:
        """Where an equation has taken alpha to 0 the likelihood is flat, whatever the replicate."""
        if wild and self.has_equation:
            self.guess(0, own)

    cdef bint assume(self, const double* own) noexcept nogil:
        return self.size == 0 or self.dispersion.assume(own)

    cdef double tightest(self, const double* own, double* normal) noexcept nogil:
        return self.dispersion.tightest(own, normal)

    cdef Moments moments(self, Py_ssize_t t, double exp_index) noexcept nogil:
        """Those of row t, for a recursion. Here they are the Poisson's."""
        return Moments(exp_index, exp_index)

    cdef MomentSlopes moment_slopes(self, Py_ssize_t t, double exp_index) noexcept nogil:
        return MomentSlopes(mean_w=exp_index, mean_ww=exp_index, w=1, ww=0, a=0, wa=0, aa=0)
