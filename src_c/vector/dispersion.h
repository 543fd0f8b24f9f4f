/* What the families with a dispersion alpha share. */

/* The alphas of the vector of rows at t. Past the end they are 0. */
INLINE vec alpha_at(const dg_dispersion *dispersion, ptrdiff_t t, mask live)
{
    return dispersion->each ? v_keep(live, v_load(dispersion->each + t)) : v_set(dispersion->alpha);
}

/* The first derivatives of l, and minus the second, in the index and in alpha. */
typedef struct {
    vec score, info, alpha_score, cross, alpha_info;
} derivatives;

/* If the channel is log(alpha + shift), both derivatives of alpha in it are alpha + shift. */
INLINE void store_dispersed(const dg_dispersion *dispersion, vec alpha, derivatives d,
                            const dg_rows *out, ptrdiff_t t)
{
    if (dispersion->logged) {
        vec rate = v_add(alpha, v_set(dispersion->shift));
        d.alpha_score = v_mul(rate, d.alpha_score);
        d.cross = v_mul(rate, d.cross);
        d.alpha_info = v_sub(v_mul(rate, v_mul(rate, d.alpha_info)), d.alpha_score);
    }
    v_store(dg_score(out, 0) + t, d.score);
    v_store(dg_info(out, 0, 0) + t, d.info);
    v_store(dg_score(out, 1) + t, d.alpha_score);
    v_store(dg_info(out, 1, 0) + t, d.cross);
    v_store(dg_info(out, 1, 1) + t, d.alpha_info);
}
