# The cost of several responses, beside that of one.

source("bench/helper.R")

tall <- correlated_data(1e6, 50)
y <- tall$x %*% matrix(stats::rnorm(500), 50) + stats::rnorm(1e7)
colnames(y) <- paste0("y", 1:10)
data <- data.frame(tall$x, y)
rm(y)
model <- function(response) stats::reformulate(colnames(tall$x), str2lang(response))
one <- model("y1")
ten <- model(paste0("cbind(", toString(paste0("y", 1:10)), ")"))

for (method in c("ols", "ridge")) {
  single <- cpu_seconds(keel(one, data, method))
  several <- cpu_seconds(keel(ten, data, method))
  report(
    paste0("Ten responses over one, n = 1e6, p = 50, ", method), several / single,
    sprintf("%.3g s and %.3g s of CPU", several, single), at_most = 4
  )
}
report(
  "Memory added, over the size of the predictors", peak_bytes(keel(ten, data)) / (8 * 50e6),
  "the responses, fitted values and residuals are 0.6"
)
