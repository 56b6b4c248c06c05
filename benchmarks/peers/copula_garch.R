# The example by boot::tsboot, warm-started: Rscript copula_garch.R FILE ROWS DRAWS CORES.
# It prints the CPU seconds of a replicate if on one core, the estimate, and its interval.
suppressMessages({library(boot); library(tseries)})
arguments <- commandArgs(trailingOnly = TRUE)
prices <- read.csv(arguments[1])[, c("sp500", "nasdaq")]
returns <- tail(100 * diff(log(as.matrix(prices))), as.integer(arguments[2]) + 1)
replications <- as.integer(arguments[3])

margin <- function(y, start) {
  e <- .lm.fit(cbind(1, y[-length(y)]), y[-1])$residuals
  fit <- suppressWarnings(garch(e, control = garch.control(start = start, trace = FALSE)))
  z <- fit$residuals[-1]
  loss <- function(nu) -sum(dt(z * sqrt(nu / (nu - 2)), nu, log = TRUE)) - length(z) / 2 * log(nu / (nu - 2))
  nu <- optimize(loss, c(2.1, 200))$minimum
  list(garch = coef(fit), log_u = pt(z * sqrt(nu / (nu - 2)), nu, log.p = TRUE))
}

clayton <- function(a, b) {
  loss <- function(theta) {
    -sum(log1p(theta) - (1 + theta) * (a + b) - (2 + 1 / theta) * log(exp(-theta * a) + exp(-theta * b) - 1))
  }
  optimize(loss, c(0.01, 20))$minimum
}

starts <- lapply(1:2, function(i) margin(returns[, i], c(0.05, 0.05, 0.9))$garch)
statistic <- function(x) clayton(margin(x[, 1], starts[[1]])$log_u, margin(x[, 2], starts[[2]])$log_u)

set.seed(1)
used <- system.time(result <- tsboot(returns, statistic, R = replications, l = 10, sim = "fixed",
                                     parallel = "multicore", ncpus = as.integer(arguments[4])))
cat((used[["user.self"]] + used[["sys.self"]]) / (replications + 1), result$t0,
    quantile(result$t, c(0.025, 0.975)), "\n")
