# The risk and the coverage of the other estimators and rules, on the 147 scenarios of one signal.

source("bench/helper.R")
source("tests/testthat/helper-scenarios.R")
options(cli.progress_show_after = Inf, keel.threads = 1, width = 160)

designs <- scenario_designs()
grid <- subset(scenario_grid(designs), signal == 4)
methods <- c(
  "ridge", "two_parameter", "liu_type", "sk", "kibria_lukman", "modified_ridge", "dawoud_kibria",
  "yang_chang", "modified_liu", "almost_unbiased_ridge", "almost_unbiased_liu"
)
estimators <- c(sapply(methods, function(method) list(method = method), simplify = FALSE), list(
  cv = list(k = "cv"), cv_1se = list(k = "cv_1se"),
  components = list(method = "ols", components = "gcv")
))

measure <- function(i) {
  set.seed(i)
  x <- designs[[grid$design[i]]]
  slopes <- scenario_slopes(x, grid$signal[i], grid$direction[i])
  risks <- scenario_risks(x, slopes, estimators, 400, 4)
  coverage <- vapply(c(estimators, list(free = list(free = 1))), function(arguments) {
    scenario_coverage(x, slopes, arguments, list(vcov_type = "total"), 20)[["coverage"]]
  }, 1)
  # `simulate_risk()` shrinks every column.
  risks <- rbind(risks, free = NA)
  list(risk = risks[, "slopes"], prediction = risks[, "prediction"], coverage = coverage)
}
cores <- if (.Platform$OS.type == "unix") 2L else 1L
measured <- parallel::mclapply(seq_len(nrow(grid)), measure, mc.cores = cores)
results <- do.call(Map, c(list(rbind), measured))
print(digits = 3, data.frame(
  risk = exp(colMeans(log(results$risk))), worst = apply(results$risk, 2, max),
  worst_for_prediction = apply(results$prediction, 2, max),
  coverage = 100 * colMeans(results$coverage), row.names = colnames(results$coverage)
))
