# What R makes of each formula on the standard input: one line of three numbers, or of NA.
# generated_formulas.py runs this, with the path of the data as its argument.

suppressMessages(library(splines))
data <- read.csv(commandArgs(TRUE)[1], check.names = FALSE, na.strings = "")
data$cat <- factor(data$cat, c("q", "unused", "p", "r"))
data$ord <- factor(data$ord, c("low", "mid", "high"), ordered = TRUE)

# A natural spline with its knots at quantiles of the distinct values.
cr <- function(x, df) ns(x, knots = quantile(unique(x), 1:(df - 2) / (df - 1), na.rm = TRUE), intercept = TRUE)

# The rows, the rank, and the Poisson log-likelihood on the columns of model.matrix.
fixed <- function(formula) {
  frame <- model.frame(formula, data, drop.unused.levels = TRUE)
  decomposed <- qr(model.matrix(attr(frame, "terms"), frame))
  basis <- qr.Q(decomposed)[, seq_len(decomposed$rank), drop = FALSE]
  y <- model.response(frame)
  fit <- glm.fit(basis, y, family = poisson(), offset = model.offset(frame), control = list(epsilon = 1e-13, maxit = 200))
  c(length(y), decomposed$rank, sum(dpois(y, fit$fitted.values, log = TRUE)))
}

# The rows, and lme4's numbers of parameters and of random effects.
mixed <- function(formula) {
  parts <- lme4::glFormula(formula, data, poisson)
  c(nrow(parts$X), ncol(parts$X) + length(parts$reTrms$theta), nrow(parts$reTrms$Zt))
}

for (line in readLines("stdin")) {
  found <- tryCatch(suppressMessages(suppressWarnings({
    formula <- as.formula(line)
    if (grepl("| unit", line, fixed = TRUE)) mixed(formula) else fixed(formula)
  })), error = function(error) rep(NA, 3))
  cat(format(found, digits = 12), "\n")
}
