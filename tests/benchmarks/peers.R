# Seconds for one warm-started refit by an R peer.
# Arguments: the kind of model, and three CSVs: X; the sample and its replicates; the units.
arguments <- commandArgs(trailingOnly = TRUE)
kind <- arguments[1]
X <- cbind("(Intercept)" = 1, as.matrix(read.csv(arguments[2], header = FALSE)))
series <- as.matrix(read.csv(arguments[3], header = FALSE))
unit <- factor(read.csv(arguments[4], header = FALSE)[[1]])
n <- nrow(X)
slopes <- X[, -1, drop = FALSE]

inflated <- function(dist) function(y, from) {
  start <- if (!is.null(from)) c(from$coefficients, theta = from$theta)
  pscl::zeroinfl(y ~ slopes | slopes, dist = dist, start = start)
}

refit <- switch(kind,
  probit = ,
  logit = function(y, from) {
    ordinal::clm.fit(factor(y, ordered = TRUE), X, link = kind, start = from$coefficients)
  },
  "dynamic-probit" = function(y, from) {
    ordinal::clm.fit(factor(y[-1], ordered = TRUE), cbind(X[-1, ], lag = y[-n]),
                     link = "probit", start = from$coefficients)
  },
  "inflated-poisson" = inflated("poisson"),
  "inflated-negbin" = inflated("negbin"),
  # Ten nodes give about the accuracy of our own quadrature.
  "random-logit" = function(y, from) {
    y <- factor(y, ordered = TRUE)
    start <- if (!is.null(from) && nlevels(y) == length(from$alpha) + 1) {
      c(from$alpha, from$beta, log(from$ST[[1]][1]))
    }
    arguments <- list(y ~ slopes + (1 | unit), data = list(y = y), nAGQ = 10, Hess = FALSE)
    do.call(ordinal::clmm, c(arguments, list(start = start)[!is.null(start)]))
  },
  poisson = function(y, from) glm.fit(X, y, family = poisson(), start = from$coefficients),
  negbin = function(y, from) {
    if (is.null(from)) return(MASS::glm.nb(y ~ X - 1))
    MASS::glm.nb(y ~ X - 1, start = from$coefficients, init.theta = from$theta)
  }
)
first <- refit(series[, 1], NULL)
if (kind %in% c("probit", "logit", "dynamic-probit")) {
  first$coefficients <- c(first$alpha, first$beta)
}
invisible(refit(series[, 2], first))
began <- proc.time()
for (b in 2:ncol(series)) suppressMessages(suppressWarnings(refit(series[, b], first)))
cat(sum((proc.time() - began)[c("user.self", "sys.self")]) / (ncol(series) - 1))
