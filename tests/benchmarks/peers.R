# Seconds for one warm-started refit by an R peer.
# Arguments: the kind of model, a CSV of X, and a CSV with the sample and then its replicates.
arguments <- commandArgs(trailingOnly = TRUE)
kind <- arguments[1]
X <- cbind("(Intercept)" = 1, as.matrix(read.csv(arguments[2], header = FALSE)))
series <- as.matrix(read.csv(arguments[3], header = FALSE))
n <- nrow(X)

refit <- switch(kind,
  probit = ,
  logit = function(y, from) {
    ordinal::clm.fit(factor(y, ordered = TRUE), X, link = kind, start = from$coefficients)
  },
  "dynamic-probit" = function(y, from) {
    ordinal::clm.fit(factor(y[-1], ordered = TRUE), cbind(X[-1, ], lag = y[-n]),
                     link = "probit", start = from$coefficients)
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
began <- Sys.time()
for (b in 2:ncol(series)) refit(series[, b], first)
cat(as.numeric(Sys.time() - began, units = "secs") / (ncol(series) - 1))
