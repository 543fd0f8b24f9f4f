/* Linear combinations and weighted inner products of rows. */

/* out = base + sum_i coefficients[i] * rows[i]. base may be NULL, or out itself. */
static void combine(const double *const *rows, const double *coefficients, ptrdiff_t count,
                    const double *base, ptrdiff_t n, double *out)
{
    for (ptrdiff_t t = 0; t < n; t += LANES) {
        vec sum = base ? v_load(base + t) : v_set(0);
        for (ptrdiff_t i = 0; i < count; i++)
            sum = v_fma(v_set(coefficients[i]), v_load(rows[i] + t), sum);
        v_store(out + t, sum);
    }
}

INLINE void add_tile(const double *const *a, const double *const *b, ptrdiff_t t, vec weight,
                     vec sums[TILE][4])
{
    for (int i = 0; i < TILE; i++) {
        vec scaled = v_mul(weight, v_load(a[i] + t));
        for (int j = 0; j < 4; j++) sums[i][j] = v_fma(scaled, v_load(b[j] + t), sums[i][j]);
    }
}

/* out[i * stride + j] += sum_t weight[t] left[i][t] right[j][t]. A NULL weight is 1. When left
 * and right are one array, only j <= i is filled. */
static void products(const double *const *left, ptrdiff_t n_left, const double *const *right,
                     ptrdiff_t n_right, const double *weight, ptrdiff_t n, double *out,
                     ptrdiff_t stride)
{
    const int triangle = left == right;

    for (ptrdiff_t i0 = 0; i0 < n_left; i0 += TILE)
        for (ptrdiff_t j0 = 0; j0 < n_right && !(triangle && j0 >= i0 + TILE); j0 += 4) {
            const double *a[TILE], *b[4];
            vec sums[TILE][4];
            double totals[TILE][4];
            ptrdiff_t t = 0;

            /* A tile that overhangs repeats a row, and its surplus sums are dropped. */
            for (int i = 0; i < TILE; i++) a[i] = left[i0 + i < n_left ? i0 + i : i0];
            for (int j = 0; j < 4; j++) b[j] = right[j0 + j < n_right ? j0 + j : j0];
            for (int i = 0; i < TILE; i++)
                for (int j = 0; j < 4; j++) sums[i][j] = v_set(0);
            for (; t + LANES <= n; t += LANES)
                add_tile(a, b, t, weight ? v_load(weight + t) : v_set(1), sums);
            if (t < n)
                add_tile(a, b, t, v_keep(v_before(t, n), weight ? v_load(weight + t) : v_set(1)),
                         sums);
            for (int i = 0; i < TILE; i++)
                for (int j = 0; j < 4; j++) totals[i][j] = v_sum(sums[i][j]);
            for (ptrdiff_t i = i0; i < i0 + TILE && i < n_left; i++)
                for (ptrdiff_t j = j0; j < j0 + 4 && j < n_right && !(triangle && j > i); j++)
                    out[i * stride + j] += totals[i - i0][j - j0];
        }
}
