# Seconds for one two-step GMM fit and for one exponential tilting fit, then the slope of each.
suppressMessages(library(gmm))
data <- read.csv(commandArgs(trailingOnly = TRUE)[1])
y <- data$y
x <- data$x
z <- as.matrix(data[, c("x", "x1", "x2")])

seconds_each <- function(work, count) {
  work()
  used <- system.time(for (i in seq_len(count)) work())
  (used[["user.self"]] + used[["sys.self"]]) / count
}

two_step <- function() gmm(y ~ x, z, vcov = "MDS")
start <- coef(two_step())
tilting <- function() gel(y ~ x, z, start, type = "ET")
cat(seconds_each(two_step, 100), seconds_each(tilting, 10), start[2], coef(tilting())[2], "\n")
