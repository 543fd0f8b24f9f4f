/* The multinomial logit. Row k of a table belongs to category k, and so does channel k. */

/* Turns the indexes in rows 1, 2, ... into the probabilities of all the categories, whose first
 * has the index 0. `logs` gets the log of the probability of y, and zeros as its padding. */
static void softmax(double *rows, ptrdiff_t stride, ptrdiff_t categories, const double *y,
                    ptrdiff_t n, double *logs)
{
    for (ptrdiff_t t = 0; t < n; t += LANES) {
        mask live = v_before(t, n);
        vec top = v_set(0), sum = v_set(0), chosen = v_set(0), inverse;

        v_store(rows + t, top);
        for (ptrdiff_t k = 1; k < categories; k++) top = v_max(top, v_load(rows + k * stride + t));
        for (ptrdiff_t k = 0; k < categories; k++) {
            vec x = v_keep(live, v_sub(v_load(rows + k * stride + t), top)), weight = v_exp(x);
            chosen = v_select(v_equal(v_load(y + t), v_set((double)k)), x, chosen);
            sum = v_add(sum, weight);
            v_store(rows + k * stride + t, weight);
        }
        inverse = v_div(v_set(1), sum);
        for (ptrdiff_t k = 0; k < categories; k++)
            v_store(rows + k * stride + t, v_mul(inverse, v_load(rows + k * stride + t)));
        v_store(logs + t, v_keep(live, v_sub(chosen, v_log(sum))));
    }
}

static void multinomial_terms(const double *chances, ptrdiff_t stride, ptrdiff_t categories,
                              const double *y, ptrdiff_t n, const dg_rows *out)
{
    for (ptrdiff_t t = 0; t < n; t += LANES)
        for (ptrdiff_t c = 1; c < categories; c++) {
            vec p = v_load(chances + c * stride + t);
            vec hit = v_keep(v_equal(v_load(y + t), v_set((double)c)), v_set(1));
            v_store(dg_score(out, c) + t, v_sub(hit, p));
            v_store(dg_info(out, c, c) + t, v_fnma(p, p, p));
            for (ptrdiff_t d = 1; d < c; d++)
                v_store(dg_info(out, c, d) + t, v_negate(v_mul(p, v_load(chances + d * stride + t))));
        }
}
