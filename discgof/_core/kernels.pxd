from libc.stdint cimport uint64_t

from .c cimport DG_PAD, dg_kernels, dg_stream, dg_uniform, row_pointer

# What a stream is for. The noise of a test that averages M transforms has purpose NOISE + M.
cdef enum:
    RESPONSE
    MULTIPLIERS
    SUBKEY
    NOISE

# Names one replicate's random numbers. The observed sample is replicate 0.
ctypedef struct Seed:
    uint64_t key[4]
    uint64_t replicate

cdef const dg_kernels* active() except NULL
cdef Seed as_seed(const uint64_t[::1] key, uint64_t replicate) except *
cdef dg_stream open_stream(const Seed* seed, uint64_t purpose) noexcept nogil
cdef double log_poisson(double k, double mu) noexcept nogil

cpdef object vector(Py_ssize_t n)
cpdef object matrix(Py_ssize_t rows, Py_ssize_t n)
cpdef object padded(const double[:] values)
cdef const Py_ssize_t[::1] as_starts(object starts, Py_ssize_t n)
cdef int require(bint holds, str what) except -1


cdef inline Py_ssize_t pad(Py_ssize_t n) noexcept nogil:
    return (n + DG_PAD - 1) // DG_PAD * DG_PAD


cdef inline void fill_uniform(dg_stream* stream, double[::1] out, Py_ssize_t n) noexcept nogil:
    cdef dg_stream local = stream[0]
    cdef Py_ssize_t t
    for t in range(n):
        out[t] = dg_uniform(&local)
    stream[0] = local


cdef class RowList:
    cdef row_pointer* at
    cdef Py_ssize_t size


cdef class Stop:
    cdef volatile int raised
