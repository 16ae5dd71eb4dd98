# The level of tests under clustered, unequal and serial errors, and of shrunk fits' intervals. The
# argument is the number of runs in each cell, 500 by default. That takes about seven minutes.

source("bench/helper.R")
source("tests/testthat/helper-error-levels.R")
options(keel.threads = 1, width = 120)
runs <- as.integer(c(commandArgs(TRUE), 500)[[1L]])

# Each cell has its own seed, so that a new one changes no other's figures.
seeded <- function(problems, work) {
  sapply(names(problems), simplify = FALSE, function(name) {
    set.seed(sum(utf8ToInt(name)))
    work(problems[[name]], runs)
  })
}
show <- function(title, cells, measure = identity) {
  table <- 100 * t(sapply(cells, measure))
  cat("\n", title, "\n", sep = "")
  print(round(table, 1))
  invisible(table)
}

cells <- seeded(error_problems(), null_outcomes)
highest <- sapply(c("t", "joint", "sequential"), function(test) {
  title <- paste("Per cent of 5%", test, "tests that reject a true zero")
  max(show(title, cells, function(cell) rejected_share(cell, test))[, -1L])
})
show("Per cent of those tests that are NA", cells, function(cell) {
  apply(is.na(cell[names(highest), , ]), 2L, mean)
})
show("Per cent of fits that warn", cells, function(cell) rowMeans(cell["warned", , ]))

law <- seeded(list("A law in the last 23 of 192 periods" = late_law_problem), null_outcomes)
show("Per cent of t tests that reject a true zero", law, function(cell) rejected_share(cell, "t"))
show("Per cent of those fits that warn", law, function(cell) rowMeans(cell["warned", , ]))

clean <- seeded(clean_problems(), null_outcomes)
ratios <- show("Standard error in per cent of the true spread, 100 clean rows", clean, spread_ratio)
missed <- show("Per cent of 95% intervals that miss", seeded(shrunk_problems(), missed_share))

cat("\n")
for (test in names(highest)) {
  report(paste("Highest level of the", test, "tests, per cent"), highest[[test]], at_most = 10)
}
report("Least standard error over true spread", min(ratios[, -1L]) / 100, at_least = 0.85)
report("Greatest standard error over true spread", max(ratios[, -1L]) / 100, at_most = 1.15)
report("Most misses of a shrunk fit's interval, per cent", max(missed[, "unshrunk"]), at_most = 10)
