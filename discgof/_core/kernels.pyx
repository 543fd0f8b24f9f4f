"""The bridge to the C core: its instruction path, its padded buffers and its random streams."""
import os

import numpy as np
from numpy import ndarray, zeros

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from libc.stdlib cimport calloc, free

from .c cimport dg_count_log_pmf, dg_path, dg_seed

cdef const dg_kernels* chosen = NULL


def paths():
    """The instruction paths that can run here, best first."""
    names = []
    while dg_path(len(names)) != NULL:
        names.append(dg_path(len(names)).name.decode())
    return names


def use(name):
    """Choose the path of the objects made from now on. None reads DISCGOF_SIMD."""
    global chosen
    names = paths()
    name = name or os.environ.get("DISCGOF_SIMD") or names[0]
    if name not in names:
        raise ValueError(f"DISCGOF_SIMD is {name!r}, but this machine can run only {names}")
    chosen = dg_path(names.index(name))


def path():
    """The name of the path in use."""
    return active().name.decode()


cdef const dg_kernels* active() except NULL:
    if chosen == NULL:
        use(None)
    return chosen


cdef int require(bint holds, str what) except -1:
    if not holds:
        raise ValueError(f"the compiled core needs {what}")
    return 0


cdef object aligned(shape, size):
    cdef Py_buffer view
    block = zeros(size + DG_PAD)
    PyObject_GetBuffer(block, &view, PyBUF_SIMPLE)
    skip = (64 - <size_t>view.buf % 64) % 64
    PyBuffer_Release(&view)
    return ndarray(shape, block.dtype, block, skip)


cpdef object matrix(Py_ssize_t rows, Py_ssize_t n):
    """Rows of zeros that start on cache lines, each with the kernels' padding after n values."""
    require(rows >= 0 and 0 <= n < 2.0**56, "sizes that are not negative and fit in memory")
    return aligned((rows, pad(n) + DG_PAD), <object>rows * (pad(n) + DG_PAD))


cpdef object vector(Py_ssize_t n):
    """One row of `matrix`."""
    require(0 <= n < 2.0**56, "a size that is not negative and fits in memory")
    return aligned(pad(n) + DG_PAD, pad(n) + DG_PAD)


cpdef object padded(const double[:] values):
    """A copy of the values in a `vector`."""
    out = vector(values.shape[0])
    cdef double[::1] view = out
    cdef Py_ssize_t t
    for t in range(values.shape[0]):
        view[t] = values[t]
    return out


cdef const Py_ssize_t[::1] as_starts(object starts, Py_ssize_t n):
    """The first row of each unit, and then n."""
    starts = np.ascontiguousarray(starts, np.intp)
    require(len(starts) > 1 and starts[0] == 0 and starts[len(starts) - 1] == n
            and np.diff(starts).min() > 0, "units that divide the rows")
    return starts


cdef class RowList:
    """Pointers to rows that other objects own."""

    def __cinit__(self, Py_ssize_t size):
        require(size >= 0, "a size that is not negative")
        self.size = size
        self.at = <row_pointer*>calloc(size + 1, sizeof(row_pointer))
        if self.at == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.at)


cdef class Stop:
    """A flag that long loops poll. Once it is set they return early, with useless results."""

    def set(self):
        self.raised = 1

    def is_set(self):
        return self.raised != 0

    def __reduce__(self):
        # Another process gets a flag of its own.
        return Stop, ()


cdef Seed as_seed(const uint64_t[::1] key, uint64_t replicate) except *:
    cdef Seed seed
    cdef Py_ssize_t i
    require(key.shape[0] == 4, "a key of four words")
    for i in range(4):
        seed.key[i] = key[i]
    seed.replicate = replicate
    return seed


cdef dg_stream open_stream(const Seed* seed, uint64_t purpose) noexcept nogil:
    cdef dg_stream stream
    dg_seed(&stream, seed.key, seed.replicate, purpose)
    return stream


cdef double log_poisson(double k, double mu) noexcept nogil:
    return dg_count_log_pmf(k, mu, 0)


def noise(const uint64_t[::1] key, uint64_t replicate, Py_ssize_t draws, Py_ssize_t n):
    """The uniform noise that a randomized test with this many draws uses, one row per draw."""
    cdef Seed seed = as_seed(key, replicate)
    cdef dg_stream stream = open_stream(&seed, NOISE + draws)
    out = np.empty((draws, n))
    for row in out:
        fill_uniform(&stream, row, n)
    return out


def elementary(str name, const double[:] x):
    """The vector exp, expm1, log or log1p."""
    cdef double[::1] values = padded(x)
    active().map(("exp", "expm1", "log", "log1p").index(name), &values[0], x.shape[0], &values[0])
    return np.asarray(values)[:x.shape[0]]


def link_cdf(int link, const double[:] x):
    """Three rows: the cdf of a link, its survival function and its density."""
    cdef double[::1] values = padded(x)
    cdef double[:, ::1] out = matrix(3, x.shape[0])
    active().link_cdf(link, &values[0], x.shape[0], &out[0, 0], &out[1, 0], &out[2, 0])
    return np.asarray(out)[:, :x.shape[0]]


def link_quantile(int link, const double[:] u):
    cdef double[::1] values = padded(u)
    active().link_quantile(link, &values[0], u.shape[0], &values[0])
    return np.asarray(values)[:u.shape[0]]


def normal_scores(const double[:] lower, const double[:] upper):
    """Two rows: the means of q and of q^2 - 1 over each interval, q being the normal quantile."""
    require(lower.shape[0] == upper.shape[0], "as many lower ends as upper ends")
    cdef double[::1] first = padded(lower), second = padded(upper)
    active().normal_scores(&first[0], &second[0], lower.shape[0], &first[0], &second[0])
    return np.array([first, second])[:, :lower.shape[0]]
