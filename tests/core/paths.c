/* Calls every kernel on every instruction path, for platforms where the Python tests cannot run.
 *
 * It fails if a path differs from the portable one, and prints the portable results, which must
 * be those of another platform. Each path runs at several depths of the stack, since Windows
 * aligns that to 16 bytes only. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "random.h"

enum { N = 37, ROOM = 48, GRID = 8, MOST = 300 };

static double x[ROOM], u[ROOM], y[ROOM], m[ROOM], lower[ROOM], upper[ROOM], knots[ROOM];
static double first[24][ROOM], second[24][ROOM], third[24][ROOM];
static double results[MOST];
static int count;

static void keep(const double *values, int n)
{
    results[count] = 0;
    for (int t = 0; t < n; t++) results[count] += values[t] * (1 + t % 5);
    count++;
}

static dg_rows rows_in(double (*block)[ROOM])
{
    memset(block, 0, sizeof first);
    return (dg_rows){block[0], block[1], block[6], ROOM};
}

static void keep_terms(const dg_rows *rows)
{
    keep(rows->value, N), keep(rows->score, N), keep(rows->info, N);
}

static void draw_rows(void)
{
    const uint64_t key[4] = {1, 2, 3, 4};
    const dg_law law = {.mu = 300, .alpha = 0.2};
    dg_stream stream;

    dg_seed(&stream, key, 1, 0);
    for (int t = 0; t < ROOM; t++) {
        u[t] = dg_uniform(&stream), x[t] = 3 * dg_uniform(&stream) - 1;
        y[t] = t % 3, m[t] = 2 + t % 7, knots[t] = t / 40.0;
        first[0][t] = dg_genpoisson_below(&law, dg_draw_negbin(&stream, u[t], &law));
    }
    keep(first[0], N);
}

static void links(const dg_kernels *k, int link)
{
    const double above[DG_PAD] = {-0.4, 0.7, INFINITY}, below[DG_PAD] = {-INFINITY, -0.4, 0.7};
    const dg_dispersion alpha = {.alpha = 0.2};
    double sums[3] = {0};
    dg_totals totals = {0, 0};
    dg_rows rows = rows_in(first);

    k->map(link, u, N, lower), keep(lower, N);
    k->link_cdf(link, x, N, lower, upper, second[0]), keep(lower, N), keep(second[0], N);
    k->link_quantile(link, u, N, lower), keep(lower, N);
    k->ordered_terms(link, 1, above, below, x, y, N, &rows, &totals), keep_terms(&rows);
    k->ordered_terms(link, 0, above, below, x, y, N, &rows, &totals), keep_terms(&rows);
    k->cutpoint_terms(y, N, 0, 1, &rows, second[0], sums), keep(sums, 2);
    k->varying_terms(link, m, u, x, u, N, second[0], second[1], &rows, &totals), keep_terms(&rows);
    k->varying_intervals(link, m, u, x, u, N, lower, upper), keep(upper, N);
    k->binomial_terms(link, &alpha, x, m, y, N, &rows, &totals), keep_terms(&rows);
    k->binomial_intervals(link, &alpha, x, m, y, N, lower, upper), keep(upper, N);
    for (int binary = 0; binary < 2; binary++)
        k->ordered_intervals(link, binary, above, below, x, y, N, lower, upper), keep(upper, N);
    keep(&totals.loglik, 1);
}

/* With one alpha, or with an `equation` that gives each row its own. */
static void counts(const dg_kernels *k, int kind, int equation)
{
    const dg_counts *families[] = {k->poisson, k->negbin, k->negbin1, k->genpoisson};
    const dg_counts *family = families[kind];
    const int channels = family == k->poisson ? 1 : 2;
    dg_rising table = {{0}, {0}, {0}};
    const dg_dispersion alpha = {0.3, 0, equation ? u : NULL, equation, &table};
    dg_rows at_y = rows_in(first), at_zero = rows_in(second), rows = rows_in(third);
    dg_totals totals = {0, 0};

    k->rising_table(alpha.alpha, DG_TABLE, &table);
    k->negbin_rising_rows(&alpha, m, N, third[0], ROOM), keep(third[2], N);
    family->terms(&alpha, x, y, N, &at_y, &at_zero, &totals), keep_terms(&at_y);
    k->inflated_terms(channels, y, x, &at_y, N, &rows, &totals), keep_terms(&rows);
    k->truncated_terms(channels, y, x, &at_y, &at_zero, N, &rows, &totals), keep_terms(&rows);
    family->invert(&alpha, x, u, N, lower), keep(lower, N);
    family->intervals(&alpha, 0, x, y, N, lower, upper), keep(upper, N);
    k->zero_intervals(1, y, x, N, lower, upper), keep(upper, N);
}

static void tables(const dg_kernels *k)
{
    const double *columns[] = {x, u, y};
    double sums[9] = {0};
    dg_rows rows = rows_in(first);

    rows_in(second);
    k->combine(columns, m, 3, u, N, second[1]), keep(second[1], N);
    k->products(columns, 3, columns, 3, m, N, sums, 3), keep(sums + 6, 3);
    k->softmax(second[0], ROOM, 3, y, N, third[0]), keep(third[0], N);
    k->multinomial_terms(second[0], ROOM, 3, y, N, &rows), keep(dg_score(&rows, 1), N);
    k->count_exceeded(second[0], ROOM, 3, u, N, third[0]), keep(third[0], N);
    for (int i = 0; i < 4; i++) memset(second[i] + N, 0, (ROOM - N) * sizeof(double));
    k->tabled_scores(second[0], ROOM, 2, y, N, third[0], sums), keep(third[0], N);
}

static void intercepts(const dg_kernels *k)
{
    const double *powers[] = {u, x, m};
    const double top = k->largest(x, ROOM);
    double found[9] = {top, k->roughness(x, ROOM, 0), k->normalise(x, ROOM, top, third[0])};

    rows_in(first);
    k->poisson_mean_ends(5, 0.7, m, third[0], ROOM, found + 3, found + 4);
    k->logistic_terms(0.3, 1, 0, m, powers, ROOM, first[0], first[1], found + 5);
    keep(found, 9);
    k->logistic_terms(0.6, 2, 3, m, powers, ROOM, first[0], first[1], found);
    found[4] = k->logistic_mean(0.3, m, third[0], ROOM);
    k->logistic_logs(u, 5, 2, m, ROOM, first[1]);
    keep(found, 5), keep(first[0], ROOM), keep(first[1], ROOM);
    for (int binomial = 0; binomial < 2; binomial++)
        k->trials_mean_ends(3, 7, binomial, 0.2, m, third[0], ROOM, found, found + 1), keep(found, 2);
    k->even_nodes(-3, 0.125, 0.8, ROOM, first[0], first[1], first[2]);
    k->poisson_moments(7, 4, first[0], first[2], third[0], ROOM, found);
    keep(first[1], ROOM), keep(found, 7);
}

static void norms(const dg_kernels *k)
{
    int32_t places[2][ROOM], bins[ROOM] = {0};
    const dg_kinks kinks = {places[0], places[1], {first[0], first[1], first[2], first[3]}};
    const dg_pairs pairs = {N - 1, 1, NULL, NULL};
    dg_norms found;

    rows_in(first), rows_in(second), rows_in(third);
    k->normal_scores(lower, upper, N, first[4], first[5]), keep(first[4], N), keep(first[5], N);
    k->find_kinks(lower, upper, N, GRID, &kinks);
    k->gather_kinks(&kinks, NULL, N, third[0]), keep(third[0], GRID);
    k->bin_ramps(lower, upper, N, bins, 1, third[1]), keep(third[1], DG_PAD);
    k->scatter(&kinks, &kinks, &pairs, NULL, second[0], ROOM);
    found = k->sweep(second[0], ROOM, GRID, GRID, 1, knots, m, third[2], NULL);
    k->add_ramp(knots, 40, 3, 20, 2, third[4], third[5]), keep(third[4], N);
    k->strip(knots, 40, N, 0.1, 0.3, third[4], third[5], third[6], &found);
    keep(&found.squares, 1), keep(&found.largest, 1);
}

static void run(const dg_kernels *k, int depth)
{
    volatile char shift[1 + 16 * depth];

    shift[0] = 0, count = shift[0];
    draw_rows();
    for (int i = 0; i < 4; i++) links(k, i), counts(k, i, 0), counts(k, i, 1);
    tables(k), intercepts(k), norms(k);
}

int main(void)
{
    double expected[MOST];
    int paths = 0, wrong = 0;

    while (dg_path(paths)) paths++;
    run(dg_path(paths - 1), 0);
    memcpy(expected, results, sizeof results);
    for (int i = 0; i < count; i++) printf("%.7g\n", expected[i]);
    for (int p = 0; p < paths; p++) {
        for (int depth = 0; depth < 4; depth++) {
            run(dg_path(p), depth);
            for (int i = 0; i < count; i++)
                wrong += !(fabs(results[i] - expected[i]) <= 1e-10 * (1 + fabs(expected[i])));
        }
        fprintf(stderr, "%s: %d results, %d wrong so far\n", dg_path(p)->name, count, wrong);
    }
    return wrong > 0;
}
