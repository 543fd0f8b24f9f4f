/* Random streams. The state belongs to the caller. */
#ifndef DISCGOF_RANDOM_H
#define DISCGOF_RANDOM_H

#include <stdint.h>

#include "discgof.h"

struct dg_stream {
    uint64_t s[4];
};

/* xoshiro256++ of Blackman and Vigna (2021, ACM TOMS 47). Returns a value inside (0, 1). */
static inline double dg_uniform(dg_stream *stream)
{
    uint64_t *s = stream->s, sum = s[0] + s[3], shifted = s[1] << 17;
    uint64_t bits = (sum << 23 | sum >> 41) + s[0];

    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = s[3] << 45 | s[3] >> 19;
    return ((double)(int64_t)(bits >> 12) + 0.5) * (1.0 / 4503599627370496.0);
}

/* A stream that depends on the 256-bit key, the replicate and its purpose, and on nothing else. */
void dg_seed(dg_stream *stream, const uint64_t *key, uint64_t replicate, uint64_t purpose);

#endif
