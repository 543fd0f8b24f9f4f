# Draws data.csv, fits every model to it in R, and writes the figures to fits.json.
#
#     Rscript tests/fitting/synthetic/make.R
#
# It needs glmmTMB, jsonlite, lme4, MASS, nnet, ordinal, pscl and survival. Where none of them has
# a model, its likelihood is written out below and the peer is "plain R": the count recursions, and
# a random intercept in a dispersed family, which those packages integrate only by Laplace's method.

suppressMessages(for (name in c("glmmTMB", "lme4", "ordinal", "pscl", "survival"))
  library(name, character.only = TRUE))
here <- dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE)))

# ---- The data: 60 units of 6 rows, which the time series read as one series -----------------------

set.seed(2027)
n <- 360
d <- data.frame(unit = rep(1:60, each = 6), rater = sample(12, n, TRUE),
                x1 = round(runif(n, 0, 2), 2), x2 = round(runif(n, 0, 2), 2),
                z = round(runif(n, -1, 1), 2), w = round(runif(n, -1, 1), 2),
                e = round(runif(n, 0.5, 2), 2), m = sample(4:12, n, TRUE))
index <- 0.6 * d$x1 - 0.4 * d$x2
effect <- rnorm(60, sd = 0.7)[d$unit]
kept <- runif(n) > plogis(-1 + 0.8 * d$z)

d$rank <- 1 + findInterval(2 * index + 1.5 * effect + exp(0.3 * d$z) * rlogis(n), c(-1, 0.4, 1.8))
d$yes <- as.integer(d$rank > 2)
p <- plogis(index + effect)
d$hits <- rbinom(n, d$m, rbeta(n, 6 * p, 6 * (1 - p)))
d$hits0 <- d$hits * kept
d$count <- rnbinom(n, mu = d$e * exp(1.2 + index + effect), size = 3 * exp(-0.7 * d$w))
d$count0 <- d$count * kept
d$crossed <- rpois(n, exp(0.5 + index + effect + rnorm(12, sd = 0.4)[d$rater] +
                            rnorm(60, sd = 0.5)[d$unit] * d$z))
d$series <- 0
state <- past <- 5
for (t in 1:n) {
  state <- 1 + 0.8 * d$x1[t] + 0.5 * d$x2[t] + 0.35 * past + 0.3 * state
  d$series[t] <- past <- rnbinom(1, mu = state, size = 8)
}
d$series0 <- d$series * kept
write.csv(d, file.path(here, "data.csv"), row.names = FALSE, quote = FALSE)

# ---- One entry for each fit: discgof's call, and R's figures in discgof's order and signs --------

fits <- list()
record <- function(name, formula, model, peer, loglik, params, se = NULL, ...) {
  entry <- list(formula = formula, model = model, keywords = list(...), peer = peer,
                loglik = as.numeric(loglik), params = I(unname(params)), se_x1 = unname(se))
  fits[[name]] <<- Filter(length, entry)
}
se_of <- function(covariance, name = "x1") sqrt(covariance[name, name])

# ---- Ordered and multinomial ---------------------------------------------------------------------

d$lag <- c(NA, head(d$rank, -1))
ranked <- transform(d, rank = factor(rank))
ordered_fit <- function(name, formula, model, fitted, params = c(fitted$beta, fitted$alpha))
  record(name, formula, model, "ordinal", logLik(fitted), params, se_of(vcov(fitted)))

for (link in c("probit", "logit", "cloglog", "loglog"))
  ordered_fit(link, "rank ~ x1 + x2", sprintf("Ordered('%s')", link),
              clm(rank ~ x1 + x2, data = ranked, link = link))
ordered_fit("dynamic probit", "rank ~ x1 + x2", "Ordered('probit', 1)",
            clm(rank ~ x1 + x2 + lag, data = ranked, link = "probit"))
ordered_fit("dynamic logit, dummies", "rank ~ x1 + x2", "Ordered('logit', 1, 'dummies')",
            clm(rank ~ x1 + x2 + factor(lag), data = ranked))
f <- clm(rank ~ x1 + x2, scale = ~z, data = ranked)
ordered_fit("scale", "rank ~ x1 + x2 | z", "Ordered('logit', varying='scale')", f,
            c(f$beta, f$zeta, f$alpha))
f <- clm(rank ~ x1 + x2, nominal = ~z, data = ranked)
ordered_fit("cutpoints", "rank ~ x1 + x2 | z", "Ordered('logit', varying='cutpoints')", f,
            c(f$beta, -f$alpha[4:6], f$alpha[1:3]))
f <- clmm(rank ~ x1 + x2 + (1 | unit), data = ranked, link = "probit", nAGQ = 25)
ordered_fit("random probit", "rank ~ x1 + x2 + (1 | unit)", "Ordered('probit')", f,
            c(f$beta, f$alpha, f$ST$unit))

choices <- function(formula) nnet::multinom(formula, ranked, trace = FALSE, reltol = 1e-15,
                                            maxit = 2000)
f <- choices(rank ~ x1 + x2)
record("multinomial", "rank ~ x1 + x2", "Multinomial()", "nnet", logLik(f), c(t(coef(f))))
f <- choices(rank ~ x1 + x2 + factor(lag))
record("dynamic multinomial", "rank ~ x1 + x2", "Multinomial(1)", "nnet", logLik(f), c(t(coef(f))))

# ---- Generalized linear models, also with unit effects -------------------------------------------

tight <- glm.control(1e-14, 100)
for (link in c("logit", "probit", "cloglog")) {
  f <- glm(cbind(hits, m - hits) ~ x1 + x2, binomial(link), d, control = tight)
  record(paste("binomial", link), "cbind(hits, m - hits) ~ x1 + x2",
         sprintf("Binomial('%s')", link), "glm", logLik(f), coef(f))
}
f <- glm(cbind(m - hits, hits) ~ x1 + x2, binomial("cloglog"), d, control = tight)
record("binomial loglog", "cbind(hits, m - hits) ~ x1 + x2", "Binomial('loglog')", "glm",
       logLik(f), -coef(f))
f <- glm(count ~ x1 + x2 + offset(log(e)), poisson, d, control = tight)
record("poisson", "count ~ x1 + x2", "Count()", "glm", logLik(f), coef(f), se_of(vcov(f)),
       exposure = "e")
f <- glm(count ~ x1 + x2 - 1, poisson, d, weights = m, control = tight)
record("poisson, weighted, no constant", "count ~ x1 + x2 - 1", "Count()", "glm", logLik(f),
       coef(f), se_of(vcov(f)), weights = "m")
f <- MASS::glm.nb(count ~ x1 + x2, d, control = glm.control(1e-12, 100))
record("negbin, by MASS", "count ~ x1 + x2", "Count('negbin')", "MASS", logLik(f),
       c(coef(f), 1 / f$theta))

# With more than one node, glmer reports the log-likelihood less that of the saturated model.
quadrature <- function(formula, family)
  glmer(formula, d, family, nAGQ = 25, control = glmerControl("bobyqa"))
f <- quadrature(crossed ~ x1 + x2 + (1 | unit), poisson)
record("random poisson", "crossed ~ x1 + x2 + (1 | unit)", "Count()", "lme4",
       logLik(f) + sum(dpois(d$crossed, d$crossed, log = TRUE)), c(fixef(f), getME(f, "theta")))
f <- quadrature(cbind(hits, m - hits) ~ x1 + x2 + (1 | unit), binomial)
record("random binomial", "cbind(hits, m - hits) ~ x1 + x2 + (1 | unit)", "Binomial()", "lme4",
       logLik(f) + sum(dbinom(d$hits, d$m, d$hits / d$m, log = TRUE)),
       c(fixef(f), getME(f, "theta")))
f <- quadrature(yes ~ x1 + x2 + (1 | unit), binomial)
record("random logit", "yes ~ x1 + x2 + (1 | unit)", "Ordered('logit')", "lme4", logLik(f),
       c(fixef(f)[-1], -fixef(f)[1], getME(f, "theta")))

f <- clogit(yes ~ x1 + x2 + strata(unit), d, method = "exact")
record("fixed logit", "yes ~ x1 + x2", "Ordered('logit', effects='fixed')", "survival",
       f$loglik[2], coef(f), sqrt(f$var[1, 1]), groups = "unit")
# Dummies give the Poisson the same slopes. Given its total, a unit's counts are multinomial.
f <- glm(count ~ x1 + x2 + factor(unit), poisson, d, control = glm.control(1e-12, 100))
given_totals <- mapply(function(y, mu) dmultinom(y, prob = mu, log = TRUE),
                       split(d$count, d$unit), split(fitted(f), d$unit))
record("fixed poisson", "count ~ x1 + x2", "Count(effects='fixed')", "glm", sum(given_totals),
       coef(f)[2:3], se_of(vcov(f)), groups = "unit")

# ---- Zeros and dispersion ------------------------------------------------------------------------

for (family in c("poisson", "negbin")) for (zeros in c("inflated", "hurdle")) {
  f <- if (zeros == "inflated")
    zeroinfl(count0 ~ x1 + x2 | z, d, dist = family, reltol = 1e-15)
  else hurdle(count0 ~ x1 + x2 | z, d, dist = family, reltol = 1e-15)
  record(paste0(zeros, " ", family, ", by pscl"), "count0 ~ x1 + x2 | z",
         sprintf("Count('%s', zeros='%s')", family, zeros), "pscl", logLik(f),
         c(coef(f), 1 / f$theta), se_of(vcov(f), "count_x1"))
}

# Each family's name in glmmTMB; our slopes over those of its dispersion; our parameter from its own.
families <- list(
  poisson = list(name = "poisson"),
  negbin = list(name = "nbinom2", slope = -1, parameter = function(b) exp(-b)),
  negbin1 = list(name = "nbinom1", slope = 1, parameter = exp),
  genpoisson = list(name = "genpois", slope = 1 / 2, parameter = function(b) expm1(b / 2)),
  binomial = list(name = "binomial"),
  betabinomial = list(name = "betabinomial", slope = -1, parameter = function(b) plogis(-b)))

tmb_fit <- function(family, zeros, equation) {
  about <- families[[family]]
  bounded <- grepl("binomial", family)
  has_logit <- zeros %in% c("inflated", "hurdle")
  y <- paste0(if (bounded) "hits" else "count", if (has_logit) "0")
  left <- if (bounded) sprintf("cbind(%s, m - %s)", y, y) else y
  truncates <- zeros %in% c("hurdle", "truncated")
  f <- glmmTMB(as.formula(paste(left, "~ x1 + x2")),
               if (zeros == "truncated") d[d$count > 0, ] else d,
               family = get(paste0(if (truncates) "truncated_", about$name))(),
               ziformula = if (has_logit) ~z else ~0, dispformula = if (equation) ~w else ~1)
  b <- fixef(f)
  own <- if (!is.null(about$slope)) c(about$slope * b$disp[-1], about$parameter(b$disp[1]))
  record(paste0(if (zeros != "none") paste0(zeros, " "), family, if (equation) ", equation"),
         paste0(left, " ~ x1 + x2", if (equation) " + dispersion(w)", if (has_logit) " | z"),
         sprintf("%s(family='%s'%s)", if (bounded) "Binomial" else "Count", family,
                 if (zeros == "none") "" else sprintf(", zeros='%s'", zeros)),
         "glmmTMB", logLik(f), c(b$cond, if (truncates) -b$zi else b$zi, own), se_of(vcov(f)$cond))
}

for (family in names(families)) {
  forms <- c("none", "inflated", if (!grepl("binomial", family)) c("hurdle", "truncated"))
  dispersed <- !is.null(families[[family]]$slope)
  for (zeros in forms) for (equation in c(FALSE, if (dispersed) TRUE))
    if (dispersed || zeros != "none") tmb_fit(family, zeros, equation)
}

# ---- Several random effects, by Laplace's method --------------------------------------------------

deviations <- function(covariances) unlist(lapply(covariances, attr, "stddev"))
f <- glmmTMB(crossed ~ x1 + x2 + (1 | unit) + (1 | rater), d, poisson)
record("crossed poisson", "crossed ~ x1 + x2 + (1 | unit) + (1 | rater)", "Count()", "glmmTMB",
       logLik(f), c(fixef(f)$cond, deviations(VarCorr(f)$cond)), se_of(vcov(f)$cond))
f <- glmmTMB(crossed ~ x1 + x2 + (1 + z | unit), d, poisson)
record("poisson with a random slope", "crossed ~ x1 + x2 + (1 + z | unit)", "Count()", "glmmTMB",
       logLik(f), c(fixef(f)$cond, deviations(VarCorr(f)$cond),
                    attr(VarCorr(f)$cond$unit, "correlation")[2, 1]), se_of(vcov(f)$cond))
f <- glmmTMB(count0 ~ x1 + x2 + (1 | unit) + (1 | rater), d, nbinom2, ~z, ~w)
b <- fixef(f)
record("crossed inflated negbin, equation",
       "count0 ~ x1 + x2 + dispersion(w) + (1 | unit) + (1 | rater) | z",
       "Count('negbin', zeros='inflated')", "glmmTMB", logLik(f),
       c(b$cond, b$zi, -b$disp[2], exp(-b$disp[1]), deviations(VarCorr(f)$cond)),
       se_of(vcov(f)$cond))
f <- clmm(factor(pmin(crossed, 3)) ~ x1 + x2 + (1 | unit) + (1 | rater), data = d)
record("crossed logit", "np.minimum(crossed, 3) ~ x1 + x2 + (1 | unit) + (1 | rater)",
       "Ordered('logit')", "ordinal", logLik(f), c(f$beta, f$alpha, f$ST$unit, f$ST$rater))

# ---- Likelihoods in plain R ----------------------------------------------------------------------

log_pmf <- function(family, y, mu, alpha) switch(family,
  poisson = dpois(y, mu, log = TRUE),
  negbin = dnbinom(y, size = 1 / alpha, mu = mu, log = TRUE),
  negbin1 = dnbinom(y, size = mu / alpha, mu = mu, log = TRUE),
  genpoisson = log(mu) + (y - 1) * log(mu + alpha * y) - y * log1p(alpha) -
    (mu + alpha * y) / (1 + alpha) - lfactorial(y))
variance <- function(family, mu, alpha) mu * switch(family,
  poisson = 1, negbin = 1 + alpha * mu, negbin1 = 1 + alpha, genpoisson = (1 + alpha)^2)
inflate <- function(logs, y, logit) log(plogis(logit) * (y == 0) + plogis(-logit) * exp(logs))

# x1 is the second parameter. Newton steps on differences finish what nlminb began.
plain_fit <- function(name, formula, model, start, loglik, ...) {
  loss <- function(b) { value <- suppressWarnings(-loglik(b)); if (is.finite(value)) value else 1e10 }
  b <- nlminb(start, loss)$par
  steps <- diag(1e-5, length(b))
  for (i in 1:2) {
    information <- optimHess(b, loss, control = list(ndeps = rep(1e-4, length(b))))
    b <- b - solve(information, apply(steps, 1, function(h) (loss(b + h) - loss(b - h)) / 2e-5))
  }
  record(name, formula, model, "plain R", loglik(b), b, sqrt(solve(information)[2, 2]), ...)
}

# b is the constant, two slopes, and the coefficients on the last count and on the last mean.
ingarch_means <- function(b, y, link, init) {
  h <- if (link == "log") log1p(y) else y
  known <- b[1] + b[2] * d$x1 + b[3] * d$x2
  start <- switch(init, level = known[1] / (1 - b[4] - b[5]), marginal = b[1] / (1 - b[4] - b[5]),
                  zero = 0, firstobs = h[1])
  m <- c(stats::filter(known + b[4] * c(start, head(h, -1)), b[5], "recursive", init = start))
  if (link == "log") exp(m) else m
}
ingarch_fit <- function(link, family, init) plain_fit(
  paste("ingarch", link, family, init), "series ~ x1 + x2",
  sprintf("Ingarch(1, 1, '%s', '%s', '%s')", link, family, init),
  c(0.6, 0.2, 0.2, 0.3, 0.3, if (family != "poisson") 0.3),
  function(b) sum(log_pmf(family, d$series, ingarch_means(b, d$series, link, init), b[6])))

for (link in c("identity", "log")) {
  for (init in c("level", "marginal", "zero", "firstobs")) ingarch_fit(link, "poisson", init)
  for (family in c("negbin", "negbin1", "genpoisson")) ingarch_fit(link, family, "level")
}
plain_fit("ingarch, inflated", "series0 ~ x1 + x2 | z", "Ingarch(link='log', zeros='inflated')",
          c(0.6, 0.1, 0.1, 0.1, 0.5, -1, 0.5), function(b) {
  logs <- dpois(d$series0, ingarch_means(b, d$series0, "log", "level"), log = TRUE)
  sum(inflate(logs, d$series0, b[6] + b[7] * d$z))
})
plain_fit("ingarch, equation", "series ~ x1 + x2 + dispersion(w)", "Ingarch(family='negbin')",
          c(0.6, 0.2, 0.2, 0.3, 0.3, 0, 0.2), function(b) sum(log_pmf(
  "negbin", d$series, ingarch_means(b, d$series, "identity", "level"), b[7] * exp(b[6] * d$w))))

# b is the constant, two slopes, an AR coefficient at lag 1 and an MA coefficient at lag 2.
glarma_indexes <- function(b, residual) {
  W <- b[1] + b[2] * d$x1 + b[3] * d$x2
  Z <- e <- numeric(n + 2)
  for (t in 1:n) {
    Z[t + 2] <- b[4] * (Z[t + 1] + e[t + 1]) + b[5] * e[t]
    W[t] <- W[t] + Z[t + 2]
    e[t + 2] <- residual(t, W[t])
  }
  W
}
glarma_logs <- function(b, y, residuals, family, alpha) {
  W <- glarma_indexes(b, function(t, w) (y[t] - exp(w)) /
    if (residuals == "score") exp(w) else sqrt(variance(family, exp(w), alpha)))
  log_pmf(family, y, exp(W), alpha)
}
for (residuals in c("score", "pearson")) {
  for (family in c("poisson", "negbin", "negbin1", "genpoisson")) plain_fit(
    paste("glarma", residuals, family), "series ~ x1 + x2",
    sprintf("Glarma(1, [2], '%s', '%s')", residuals, family),
    c(1.7, 0, 0, 0.05, 0, if (family != "poisson") 0.3),
    function(b) sum(glarma_logs(b, d$series, residuals, family, b[6])))
  plain_fit(paste("glarma", residuals, "binomial"), "cbind(hits, m - hits) ~ x1 + x2",
            sprintf("Glarma(1, [2], '%s', 'binomial')", residuals), c(0, 0.5, -0.3, 0.05, 0),
            function(b) {
    W <- glarma_indexes(b, function(t, w) (d$hits[t] - d$m[t] * plogis(w)) /
      (d$m[t] * dlogis(w))^(if (residuals == "score") 1 else 0.5))
    sum(dbinom(d$hits, d$m, plogis(W), log = TRUE))
  })
}
plain_fit("glarma, inflated", "series0 ~ x1 + x2 | z", "Glarma(1, [2], 'pearson', zeros='inflated')",
          c(1.7, 0, 0, 0.05, 0, -1, 0.5), function(b) sum(inflate(
  glarma_logs(b, d$series0, "pearson", "poisson", 0), d$series0, b[6] + b[7] * d$z)))

# The trapezoid rule over a unit's intercept, whose standard deviation is the last parameter.
integrated <- function(b, logs_at) {
  u <- seq(-7, 7, 0.1)
  mu <- exp(outer(b[1] + b[2] * d$x1 + b[3] * d$x2, b[length(b)] * u, "+"))
  sum(log(exp(rowsum(matrix(logs_at(mu), n), d$unit)) %*% (0.1 * dnorm(u))))
}
plain_fit("random negbin, equation", "count ~ x1 + x2 + dispersion(w) + (1 | unit)",
          "Count('negbin')", c(1.2, 0.6, -0.4, 0.5, 0.4, 0.7), function(b) integrated(
  b, function(mu) log_pmf("negbin", d$count, mu, b[5] * exp(b[4] * d$w))))
plain_fit("random inflated negbin1", "count0 ~ x1 + x2 + (1 | unit) | z",
          "Count('negbin1', zeros='inflated')", c(1.2, 0.6, -0.4, -1, 0.5, 2, 0.7),
          function(b) integrated(b, function(mu) inflate(
  log_pmf("negbin1", d$count0, mu, b[6]), d$count0, b[4] + b[5] * d$z)))

lines <- mapply(function(name, entry) sprintf(' "%s": %s', name, jsonlite::toJSON(
  entry, auto_unbox = TRUE, digits = 8)), names(fits), fits)
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), file.path(here, "fits.json"))
