/* Draws and scores looked up in tables that have one row for each value of y. */

/* y[t] = the number of rows of the table that u[t] exceeds. */
static void count_exceeded(const double *table, ptrdiff_t stride, ptrdiff_t rows, const double *u,
                           ptrdiff_t n, double *y)
{
    for (ptrdiff_t t = 0; t < n; t += LANES) {
        vec at = v_load(u + t), count = v_set(0);
        for (ptrdiff_t k = 0; k < rows; k++)
            count = v_add(count, v_keep(v_less(v_load(table + k * stride + t), at), v_set(1)));
        v_store(y + t, v_keep(v_before(t, n), count));
    }
}

/* Rows 2k and 2k + 1 hold the score of cutpoint k if y is just under it, and just over it. Adds
 * the cutpoints' scores to sums, and sets those of the index. The table's padding must be zero. */
static void tabled_scores(const double *table, ptrdiff_t stride, ptrdiff_t cuts, const double *y,
                          ptrdiff_t n, double *score, double *sums)
{
    for (ptrdiff_t k = 0; k < cuts; k++, table += 2 * stride) {
        vec sum = v_set(0), under = v_set((double)k), over = v_set(k + 1.0);
        for (ptrdiff_t t = 0; t < n; t += LANES) {
            vec seen = v_load(y + t);
            vec term = v_add(v_keep(v_equal(seen, under), v_load(table + t)),
                             v_keep(v_equal(seen, over), v_load(table + stride + t)));
            sum = v_add(sum, term);
            v_store(score + t, v_sub(k ? v_load(score + t) : v_set(0), term));
        }
        sums[k] += v_sum(sum);
    }
}
