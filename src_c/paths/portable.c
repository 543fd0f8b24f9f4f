/* The kernels that run on any machine: two lanes wide on x86-64, which always has SSE2. */
#include <math.h>

#include "discgof.h"

#define PATH dg_portable
#define PATH_NAME "portable"

#ifdef DG_X86
#include "sse2.h"
#else
#include "scalar.h"
#endif

#include "vector/kernels.h"
