/* The norms of sum_t I_t(u) J_t(v) - a(u) b(v): on a grid, and exactly. */

/* I(u) at the midpoint of cell i, for an interval whose width may be zero. */
INLINE vec ramp_at(vec i, vec size, vec lo, vec hi, vec width)
{
    vec u = v_div(v_add(i, v_set(0.5)), size);
    mask inside = v_both(v_less(lo, u), v_less(u, hi));
    vec part = v_div(v_keep(inside, v_sub(u, lo)), v_select(inside, width, v_set(1)));
    return v_select(v_less(u, hi), part, v_set(1));
}

/* The second differences of I_t on the midpoints of `size` cells. A wide interval is a ramp
 * that starts at lo less one that starts at hi. A narrow one is differenced from its own
 * values, so that a huge 1 / (hi - lo) never enters the sums. */
static void find_kinks(const double *lower, const double *upper, ptrdiff_t n, ptrdiff_t size,
                       const dg_kinks *kinks)
{
    const vec cells = v_set((double)size), one = v_set(1), two = v_set(2);
    const dg_kinks out = *kinks;

    for (ptrdiff_t t = 0; t < n; t += LANES) {
        /* The order of the arguments turns a NaN into 0, so positions are always in range. */
        vec lo = v_min(v_max(v_load(lower + t), v_set(0)), one);
        vec hi = v_min(v_max(v_load(upper + t), lo), one);
        vec from = v_fma(lo, cells, v_set(-0.5)), to = v_fma(hi, cells, v_set(-0.5));
        mask narrow = v_less(v_sub(to, from), v_set(1.5));
        vec slope = v_div(one, v_max(one, v_sub(to, from)));
        vec first = v_ceil(from), second = v_ceil(to);
        vec w0 = v_mul(v_sub(first, from), slope), w1 = v_sub(slope, w0);
        vec w2 = v_mul(v_sub(to, second), slope), w3 = v_negate(v_add(slope, w2));

        if (v_any(narrow)) {
            /* The margin exceeds the rounding of `from`: no earlier midpoint reaches lo. */
            vec i = v_ceil(v_sub(from, v_set(1e-9))), width = v_sub(hi, lo);
            vec at0 = ramp_at(i, cells, lo, hi, width);
            vec at1 = ramp_at(v_add(i, one), cells, lo, hi, width);
            first = v_select(narrow, i, first);
            second = v_select(narrow, v_add(i, two), second);
            w0 = v_select(narrow, at0, w0);
            w1 = v_select(narrow, v_fnma(two, at0, at1), w1);
            w2 = v_select(narrow, v_fnma(two, at1, v_add(one, at0)), w2);
            w3 = v_select(narrow, v_sub(at1, one), w3);
        }
        v_store_int(out.first + t, first);
        v_store_int(out.second + t, second);
        v_store(out.w[0] + t, w0);
        v_store(out.w[1] + t, w1);
        v_store(out.w[2] + t, w2);
        v_store(out.w[3] + t, w3);
    }
}

INLINE void add_pair(double *cell, double scale, double w0, double w1)
{
#ifdef DG_X86
    _mm_storeu_pd(cell, _mm_add_pd(_mm_loadu_pd(cell),
                                   _mm_mul_pd(_mm_set1_pd(scale), _mm_set_pd(w1, w0))));
#elif LANES == 2
    double pair[2] = {w0, w1};
    v_store(cell, v_add(v_load(cell), v_mul(v_set(scale), v_load(pair))));
#else
    cell[0] += scale * w0;
    cell[1] += scale * w1;
#endif
}

/* Adds each row's second differences to the curve, times its weight if given. */
static void gather_kinks(const dg_kinks *kinks, const double *weight, ptrdiff_t n, double *curve)
{
    const dg_kinks k = *kinks;

    for (ptrdiff_t t = 0; t < n; t++) {
        double scale = weight ? weight[t] : 1;
        add_pair(curve + k.first[t], scale, k.w[0][t], k.w[1][t]);
        add_pair(curve + k.second[t], scale, k.w[2][t], k.w[3][t]);
    }
}

INLINE void scatter_of(const dg_kinks a, const dg_kinks d, const dg_pairs p, const double *weight,
                       double *cells, ptrdiff_t stride)
{
    for (ptrdiff_t pair = 0; pair < p.count; pair++) {
        ptrdiff_t s = dg_now(&p, pair), t = dg_before(&p, pair);
        ptrdiff_t first = a.first[s], second = a.second[s];
        double w[4], v[4], scale = weight ? weight[pair] : 1;
        double *top = cells + d.first[t] * stride, *bottom = cells + d.second[t] * stride;

        for (int i = 0; i < 4; i++) w[i] = a.w[i][s];
        for (int i = 0; i < 4; i++) v[i] = scale * d.w[i][t];
        for (int i = 0; i < 4; i++) {
            double *row = (i < 2 ? top : bottom) + i % 2 * stride;
            add_pair(row + first, v[i], w[0], w[1]);
            add_pair(row + second, v[i], w[2], w[3]);
        }
    }
}

/* Adds the 16 products of across[now] and down[before] for each pair, times its weight if given. */
static void scatter(const dg_kinks *across, const dg_kinks *down, const dg_pairs *pairs,
                    const double *weight, double *cells, ptrdiff_t stride)
{
    if (across == down && !pairs->now && !weight) /* the usual case needs half the registers */
        scatter_of(*across, *across, (dg_pairs){pairs->count, pairs->lag, NULL, NULL}, NULL, cells,
                   stride);
    else
        scatter_of(*across, *down, *pairs, weight, cells, stride);
}

/* Row t belongs to the `count` bins from bins[t * count] on. Each bin has DG_PAD cells, which
 * gain I_t at DG_RAMPS midpoints, and then 1. */
static void bin_ramps(const double *lower, const double *upper, ptrdiff_t n, const int32_t *bins,
                      ptrdiff_t count, double *cells)
{
    vec points[DG_PAD / LANES];

    for (int i = 0; i < DG_PAD / LANES; i++)
        points[i] = v_div(v_add(v_lanes(), v_set(i * LANES + 0.5)), v_set(DG_RAMPS));
    for (ptrdiff_t t = 0; t < n; t++) {
        vec from = v_set(lower[t]), slope = v_set(1 / (fabs(upper[t] - lower[t]) + 1e-30));
        vec ramps[DG_PAD / LANES];
        for (int i = 0; i < DG_PAD / LANES; i++)
            ramps[i] = v_clamp(v_mul(v_sub(points[i], from), slope), 0, 1);
        for (ptrdiff_t j = 0; j < count; j++) {
            double *cell = cells + DG_PAD * (ptrdiff_t)*bins++;
            for (int i = 0; i < DG_PAD / LANES; i++)
                v_store(cell + i * LANES, v_add(v_load(cell + i * LANES), ramps[i]));
        }
    }
}

INLINE dg_norms sweep_of(double *cells, ptrdiff_t stride, ptrdiff_t n_across, ptrdiff_t n_down,
                         int twice, const double *across, const double *down, double *state,
                         double *surface, int whole_blocks)
{
    vec squares = v_set(0), largest = v_set(0);
    dg_norms norms;

    for (ptrdiff_t j = 0; j < 2 * stride; j++) state[j] = 0;
    for (ptrdiff_t i = 0; i < n_down; i += LANES) {
        /* Summed twice, the centring is a straight line, which the first slope and value draw. */
        vec centre = v_load(down + i), value = v_mul(centre, v_set(twice ? across[0] : 0));
        vec slope = v_mul(v_set(-2), value), row_largest = v_set(0);
        vec row_squares[2] = {v_set(0), v_set(0)}; /* so that no sum waits for the last one */

        for (ptrdiff_t j = 0; j < n_across; j += LANES) {
            vec block[LANES], once = v_load(state + j), again = v_load(state + stride + j);
            for (int r = 0; r < LANES; r++) {
                double *cell = cells + (i + r) * stride + j;
                once = v_add(once, v_load(cell));
                block[r] = again = twice ? v_add(again, once) : once;
                v_store(cell, v_set(0));
            }
            v_store(state + j, once);
            v_store(state + stride + j, again);
            v_transpose(block);
            for (int c = 0; c < LANES; c++)
                if (whole_blocks || j + c < n_across) {
                    vec s;
                    slope = v_add(slope, block[c]);
                    value = twice ? v_add(value, slope) : slope;
                    s = twice ? value : v_fnma(centre, v_set(across[j + c]), value);
                    row_squares[c % 2] = v_fma(s, s, row_squares[c % 2]);
                    row_largest = v_max(row_largest, v_abs(s));
                    if (surface) v_store(surface + (j + c) * stride + i, s);
                }
        }
        squares = v_add(squares, v_keep(v_before(i, n_down), v_add(row_squares[0], row_squares[1])));
        largest = v_max(largest, v_keep(v_before(i, n_down), row_largest));
    }
    norms.squares = v_sum(squares);
    norms.largest = v_largest(largest);
    return norms;
}

/* Takes running sums of the cells along both axes, once or twice, subtracts across[j] * down[i],
 * and returns the sum of squares and the largest size. Sums down the rows are vertical vector
 * operations; a transposed block makes the sums across vertical too. The cells are left zero.
 * `across` has the midpoints of equal cells that start at 0.
 * state holds 2 * stride values. If surface is given, it gets the values at [j * stride + i]. */
static dg_norms sweep(double *cells, ptrdiff_t stride, ptrdiff_t n_across, ptrdiff_t n_down,
                      int twice, const double *across, const double *down, double *state,
                      double *surface)
{
    if (twice && !surface && n_across % LANES == 0) /* the usual case gets a loop with no tests */
        return sweep_of(cells, stride, n_across, n_down, 1, across, down, state, NULL, 1);
    return sweep_of(cells, stride, n_across, n_down, twice, across, down, state, surface, 0);
}

/* Adds scale * J(knots[j]) to high + low, where J rises from 0 at knot `start` to 1 at knot
 * `end`. Knuth's two-sum keeps in low what high rounds away, so that the huge slope of a
 * narrow interval leaves no trace when it is taken out again. */
static void add_ramp(const double *knots, ptrdiff_t n, ptrdiff_t start, ptrdiff_t end,
                     double scale, double *high, double *low)
{
    double width = knots[end] - knots[start];
    vec from = v_set(knots[start]), slope = v_set(width > 0 ? scale / width : 0);

    for (ptrdiff_t j = start - start % LANES; j < n; j += LANES) {
        vec rise = v_mul(v_max(v_sub(v_load(knots + j), from), v_set(0)), slope);
        vec term = v_select(v_before(j, end), rise, v_set(scale));
        vec old = v_load(high + j), sum = v_add(old, term), taken = v_sub(sum, old);
        vec error = v_add(v_sub(old, v_sub(sum, taken)), v_sub(term, taken));
        v_store(high + j, sum);
        v_store(low + j, v_add(v_load(low + j), error));
    }
}

/* Moves total = sum_t I_t(u) J_t(knots) from u = from to u = to at the slope high + low, and
 * adds that strip of total - count u v to the norms. The process is bilinear on each cell, so
 * its mean square is centre^2 + (du^2 + dv^2) / 12 + twist^2 / 144, and its extremes lie at
 * corners. n is a multiple of DG_PAD, and the arrays hold one more value. */
static void strip(const double *knots, ptrdiff_t n, double count, double from, double to,
                  const double *high, const double *low, double *total, dg_norms *norms)
{
    const vec du = v_set(to - from), half = v_set(0.5), twelfth = v_set(1. / 12);
    vec squares = v_set(0), largest = v_set(norms->largest);

    for (ptrdiff_t j = 0; j < n; j += LANES) {
        vec v[2], begin[2], gain[2], change[2], middle[2], centre, along, up, twist, cell;
        for (int e = 0; e < 2; e++) {
            v[e] = v_load(knots + j + e);
            begin[e] = v_fnma(v_set(count * from), v[e], v_load(total + j + e));
            gain[e] = v_mul(du, v_add(v_load(high + j + e), v_load(low + j + e)));
            change[e] = v_fnma(v_set(count * (to - from)), v[e], gain[e]);
            middle[e] = v_fma(half, change[e], begin[e]);
        }
        v_store(total + j, v_add(v_load(total + j), gain[0]));
        centre = v_mul(half, v_add(middle[0], middle[1]));
        along = v_mul(half, v_add(change[0], change[1]));
        up = v_sub(middle[1], middle[0]);
        twist = v_sub(change[1], change[0]);
        cell = v_fma(v_mul(twist, twelfth), twist, v_fma(along, along, v_mul(up, up)));
        squares = v_fma(v_sub(v[1], v[0]), v_fma(cell, twelfth, v_mul(centre, centre)), squares);
        largest = v_max(largest, v_max(v_abs(begin[0]), v_abs(v_add(begin[0], change[0]))));
    }
    norms->squares += (to - from) * v_sum(squares);
    norms->largest = v_largest(largest);
}
