# The risk of the default rule, and the coverage of the intervals, over 441 scenarios. Then
# the same near saturation, where the guard is off.

source("bench/helper.R")
source("tests/testthat/helper-guard.R")
source("tests/testthat/helper-scenarios.R")
options(cli.progress_show_after = Inf, keel.threads = 1, width = 160)

designs <- scenario_designs()
grid <- scenario_grid(designs)
guarded <- guarded_methods()
estimators <- c(
  sapply(guarded, function(method) list(method = method), simplify = FALSE),
  list(ridge_reml = list(k = "reml"), ridge_gcv = list(k = "gcv"), ridge_hkb = list(k = "hkb"))
)
kinds <- list(
  total = list(vcov_type = "total"), sampling = list(vcov_type = "sampling"),
  bootstrap = list(method = "bootstrap", replicates = 199)
)
# The number of responses on which each kind of interval is tried.
trials <- data.frame(
  method = c("ridge", "ridge", "ridge", "liu", "liu", "compound", "compound"),
  kind = c("total", "sampling", "bootstrap", "total", "bootstrap", "total", "bootstrap"),
  responses = c(300, 30, 30, 60, 8, 60, 8)
)

# For each guarded estimator and response, the widest prediction interval over lm()'s.
prediction_widths <- function(x, slopes, responses) {
  replicate(responses, widest_predictions(x, drop(x %*% slopes()) + rnorm(nrow(x)), guarded))
}

measure <- function(i) {
  set.seed(i)
  x <- designs[[grid$design[i]]]
  slopes <- scenario_slopes(x, grid$signal[i], grid$direction[i])
  draws <- if (grid$direction[i] %in% c("random", "one", "even")) 20 else 1
  risks <- scenario_risks(x, slopes, estimators, 2000, draws)
  intervals <- mapply(function(method, kind, responses) {
    scenario_coverage(x, slopes, method, kinds[[kind]], responses)
  }, trials$method, trials$kind, trials$responses)
  colnames(intervals) <- paste(trials$method, trials$kind)
  list(
    risk = risks[, "slopes"], prediction = risks[, "prediction"],
    widest = apply(prediction_widths(x, slopes, 10), 1, max),
    coverage = 100 * intervals["coverage", ], width = intervals["width", ]
  )
}

cores <- if (.Platform$OS.type == "unix") 2L else 1L
measured <- parallel::mclapply(seq_len(nrow(grid)), measure, mc.cores = cores)
results <- do.call(Map, c(list(rbind), measured))

# `average` over all the scenarios and over those of each direction, and the `worst` one.
summarise <- function(title, values, average, worst) {
  rows <- apply(values, 2, worst)
  directions <- factor(grid$direction, unique(grid$direction))
  by_direction <- apply(values, 2, function(column) tapply(column, directions, average))
  cat("\n", title, "\n", sep = "")
  print(digits = 3, data.frame(
    all = apply(values, 2, average), t(by_direction),
    worst = values[cbind(rows, seq_along(rows))], grid[rows, ], row.names = colnames(values)
  ))
}

geometric_mean <- function(x) exp(mean(log(x)))
summarise("Risk over least squares'", results$risk, geometric_mean, which.max)
summarise("The same, for prediction", results$prediction, geometric_mean, which.max)
summarise("Coverage of 95% intervals, percent", results$coverage, mean, which.min)
# A sampling interval has no width at k = Inf, and so no geometric mean.
widths <- results$width[, trials$kind != "sampling"]
summarise("Width over least squares'", widths, geometric_mean, which.max)
summarise("The widest prediction interval over lm()'s", results$widest, geometric_mean, which.max)

# Near saturation, with random slopes: the error of prediction, and what a copy of a row does to it.
shapes <- expand.grid(
  columns = c(20, 28, 31, 32, 36, 38, 39, 45, 100), spread = c(0.2, 1)
)
fits <- c(saturation_fits, list(
  liu = function(x, y) keel_fit(x, y, "liu"), compound = function(x, y) keel_fit(x, y, "compound")
))
errors <- do.call(rbind, parallel::mclapply(seq_len(nrow(shapes)), function(i) {
  set.seed(i)
  saturation_errors(shapes$columns[i], shapes$spread[i], fits, 400)
}, mc.cores = cores))
saturated <- data.frame(
  shapes, reml = errors[, "reml"], errors[, c("default", "liu", "compound")] / errors[, "reml"],
  copy = errors[, "copy"] / errors[, "default"]
)
cat("\nOn 40 rows: REML's error of prediction, the defaults' over it, and the change with a copy\n")
print(saturated, digits = 3)

# The price of having no guard: the scenarios' signals and directions, on three such designs.
unguarded <- parallel::mclapply(c(32, 36, 38), function(columns) {
  set.seed(columns)
  x <- scale(matrix(rnorm(40 * columns), 40) + rnorm(40)) / sqrt(39)
  each <- .mapply(function(signal, direction) {
    slopes <- scenario_slopes(x, signal, direction)
    list(
      risks = scenario_risks(x, slopes, estimators[guarded], 400, 4),
      wide = rowMeans(prediction_widths(x, slopes, 10) >= 2),
      coverage = scenario_coverage(x, slopes, "ridge", kinds$total, 20)[["coverage"]]
    )
  }, unique(grid[c("signal", "direction")]), NULL)
  risks <- function(name) sapply(each, function(one) one$risks[, name])
  data.frame(
    columns, method = guarded, risk = exp(rowMeans(log(risks("slopes")))),
    worst = apply(risks("slopes"), 1, max),
    worst_for_prediction = apply(risks("prediction"), 1, max),
    twice_as_wide = 100 * rowMeans(sapply(each, `[[`, "wide")),
    coverage = ifelse(guarded == "ridge", 100 * mean(sapply(each, `[[`, "coverage")), NA)
  )
}, mc.cores = cores)
unguarded <- do.call(rbind, unguarded)
cat("\nOn 40 rows: risk over least squares', percent of fits with an interval twice lm()'s\n")
print(unguarded, digits = 3, row.names = FALSE)

cat("\n")
risk <- results$risk
coverage <- results$coverage
report("Ridge's risk over least squares', mean", geometric_mean(risk[, "ridge"]), at_most = 0.72)
report("Ridge's, worst", max(risk[, "ridge"]), at_most = 2.3)
for (method in guarded) {
  report(paste0(method, ": worst risk"), max(risk[, method]), at_most = 3)
  report(paste0(method, ": worst for prediction"), max(results$prediction[, method]), at_most = 3.2)
}
report("The widest prediction interval over lm()'s", max(results$widest), at_most = 2)
report(
  "Near saturation, percent of fits with one twice as wide", mean(unguarded$twice_as_wide),
  at_most = 0
)
report("On 40 rows, the default's error over REML's, worst", max(saturated$default), at_most = 1.25)
report("Its change with a copy of a row, worst", max(abs(saturated$copy - 1)), at_most = 0.1)
report("Ridge's coverage, mean percent", mean(coverage[, "ridge total"]), at_least = 94)
report("Ridge's coverage, worst", min(coverage[, "ridge total"]), at_least = 75)
report("The bootstrap's coverage, mean", mean(coverage[, "ridge bootstrap"]), at_least = 93)
under <- sum(coverage[, "ridge total"] < 90)
report("Scenarios in which ridge's coverage is under 90%", under, paste("of", nrow(grid)))
