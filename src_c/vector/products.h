/* Linear combinations and weighted inner products of rows. */

/* out = base + sum_i coefficients[i] * rows[i]. base may be NULL, or out itself. */
static void combine(const double *const *rows, const double *coefficients, ptrdiff_t count,
                    const double *base, ptrdiff_t n, double *out)
{
    ptrdiff_t t = 0;

    for (; t + 4 * LANES <= n; t += 4 * LANES) { /* four sums share each row's look-up */
        vec sums[4];
        for (int j = 0; j < 4; j++) sums[j] = base ? v_load(base + t + j * LANES) : v_set(0);
        for (ptrdiff_t i = 0; i < count; i++)
            for (int j = 0; j < 4; j++)
                sums[j] = v_fma(v_set(coefficients[i]), v_load(rows[i] + t + j * LANES), sums[j]);
        for (int j = 0; j < 4; j++) v_store(out + t + j * LANES, sums[j]);
    }
    for (; t < n; t += LANES) {
        vec sum = base ? v_load(base + t) : v_set(0);
        for (ptrdiff_t i = 0; i < count; i++)
            sum = v_fma(v_set(coefficients[i]), v_load(rows[i] + t), sum);
        v_store(out + t, sum);
    }
}

INLINE void add_tile(const double *const *a, const double *const *b, int height, int width,
                     ptrdiff_t t, vec weight, vec sums[TILE][4])
{
    for (int i = 0; i < height; i++) {
        vec scaled = v_mul(weight, v_load(a[i] + t));
        for (int j = 0; j < width; j++) sums[i][j] = v_fma(scaled, v_load(b[j] + t), sums[i][j]);
    }
}

/* The products of `height` rows with `width` rows. Of row i, columns past i + reach are dropped. */
INLINE void tile_of(const double *const *a, const double *const *b, int height, int width,
                    ptrdiff_t reach, const double *weight, ptrdiff_t n, double *out,
                    ptrdiff_t stride)
{
    vec sums[TILE][4];
    ptrdiff_t t = 0;

    for (int i = 0; i < height; i++)
        for (int j = 0; j < 4; j++) sums[i][j] = v_set(0);
    for (; t + LANES <= n; t += LANES)
        add_tile(a, b, height, width, t, weight ? v_load(weight + t) : v_set(1), sums);
    if (t < n)
        add_tile(a, b, height, width, t,
                 v_keep(v_before(t, n), weight ? v_load(weight + t) : v_set(1)), sums);
    for (int i = 0; i < height; i++) {
        double totals[4];
        v_sums(sums[i], totals);
        for (int j = 0; j < width; j++)
            if (j <= i + reach) out[i * stride + j] += totals[j];
    }
}

/* out[i * stride + j] += sum_t weight[t] left[i][t] right[j][t]. A NULL weight is 1. When left
 * and right are one array, only j <= i is filled. */
static void products(const double *const *left, ptrdiff_t n_left, const double *const *right,
                     ptrdiff_t n_right, const double *weight, ptrdiff_t n, double *out,
                     ptrdiff_t stride)
{
    for (ptrdiff_t i = 0; i < n_left; i += TILE) {
        ptrdiff_t height = n_left - i < TILE ? n_left - i : TILE;
        ptrdiff_t end = left == right ? i + height : n_right;

        for (ptrdiff_t j = 0; j < end; j += 4) {
            ptrdiff_t reach = left == right ? i - j : 4;
/* Constant sizes keep the sums in registers. */
#define SHAPE(height, width)                                                                   \
    case 4 * height + width:                                                                   \
        tile_of(left + i, right + j, height, width, reach, weight, n, out + i * stride + j,    \
                stride);                                                                       \
        break;
#define SHAPES(height) SHAPE(height, 1) SHAPE(height, 2) SHAPE(height, 3) SHAPE(height, 4)
            switch (4 * height + (end - j < 4 ? end - j : 4)) {
                SHAPES(1)
                SHAPES(2)
#if TILE == 4
                SHAPES(3)
                SHAPES(4)
#endif
            }
        }
    }
}
