from .integrand cimport Integrand


cdef class TrialsIntegrand(Integrand):
    cdef double[::1] odds, trials, level
