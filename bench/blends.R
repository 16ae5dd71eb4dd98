# The time that `best_blend()` takes under limits, and its answers beside a grid's.

source("bench/helper.R")
source("tests/testthat/helper-mixtures.R")

best_of <- function(problem) {
  far_blend(problem$fits, c(y = "max"), 0, 1, subject_to = problem$subject_to)
}

set.seed(1)
for (q in 3:5) {
  grid <- simplex_grid(q, c(300, 60, 30)[q - 2])
  beaten <- vapply(rep(c("quadratic", "cubic"), 20), function(order) {
    problem <- limited_problem(q, order)
    best <- best_of(problem)
    heights <- predict(problem$fits$y, grid)[problem$meets(grid)]
    !problem$meets(best, 1e-9) || any(heights > best$fit + 1e-8)
  }, NA)
  work <- sprintf("%d components: of 40, those that a grid beats", q)
  report(work, sum(beaten), paste(nrow(grid), "blends"), at_most = 0)
}

for (order in c("quadratic", "cubic")) {
  times <- replicate(20, {
    problem <- limited_problem(8, order, 200)
    cpu_seconds(best_of(problem), 1L)
  })
  work <- paste0("8 components, ", order, ": the most CPU seconds of 20")
  report(work, max(times), sprintf("median %.2g", stats::median(times)), at_most = 3)
}
