# Clustered, unequal and serial errors. "A fit" is `keel()` on 10 numeric columns at n = 1e6, with
# classical errors. Every time includes `summary()`. A peer that is not installed is left out.

source("bench/helper.R")
installed <- function(package) {
  found <- requireNamespace(package, quietly = TRUE)
  if (!found) cat(package, "is not installed.\n")
  found
}
has_fixest <- installed("fixest")
has_estimatr <- installed("estimatr")
if (has_fixest) fixest::setFixest_nthreads(getOption("keel.threads"))

# Each `g` has that many clusters, whose rows are scattered. The panel is in order.
clustered <- function(n) {
  numbers <- correlated_data(n, 10)
  data <- data.frame(numbers$x, y = numbers$y)
  for (count in c(40L, 200L, 1000L, 10000L, 100000L)) {
    data[[paste0("g", count)]] <- sample(count, n, replace = TRUE)
  }
  data$firm <- rep(seq_len(n / 100), each = 100)
  data$year <- rep_len(rep(1:20, each = 5), n)
  data
}
model <- function(more = "") {
  stats::as.formula(paste("y ~", paste0("x", 1:10, collapse = " + "), more), globalenv())
}
keel_time <- function(data, ..., more = "") {
  arguments <- list(...)
  seconds(summary(do.call(keel, c(list(model(more), quote(data)), arguments))), budget = 3)
}
in_fits <- function(work, time, at_most = NULL) {
  report(paste0(work, ", in fits"), time / fit_time, sprintf("%.3g s", time), at_most = at_most)
}
against_feols <- function(time, cluster, more = "") {
  if (has_fixest) {
    peer <- seconds(summary(fixest::feols(model(more), data, cluster = cluster, notes = FALSE)))
    report_speedup("The same, against feols' CR1", time, peer, 1)
  }
}
against_estimatr <- function(time, peer, at_least) {
  if (has_estimatr) report_speedup("The same, against lm_robust", time, peer, at_least)
}

data <- clustered(1e6)

# Memory is measured in a process of its own, for the reason that bench/memory.R gives.
if (identical(commandArgs(TRUE), "memory")) {
  for (errors in list(list(cluster = ~g10000), list(cluster = ~g40), list(vcov = "HC2"))) {
    bytes <- peak_bytes(summary(do.call(keel, c(list(model(), quote(data)), errors))))
    work <- paste0("Extra memory / data, ", names(errors), " = ", deparse1(errors[[1L]]))
    report(work, bytes / (8 * 11 * nrow(data)), sprintf("%.0f MB", bytes / 1e6), at_most = 1)
  }
  quit()
}

tenth <- clustered(1e5)
fit_time <- seconds(summary(keel(model(), data)), runs = 10)
report("A fit: n = 1e6, p = 10, seconds", fit_time)

many <- keel_time(data, cluster = ~g10000)
in_fits("CR2, 10,000 clusters", many, 8)
against_feols(many, ~g10000)
time <- keel_time(data, cluster = ~g40)
in_fits("CR2, 40 clusters", time, 8)
against_feols(time, ~g40)

unequal <- keel_time(data, vcov = "HC2")
in_fits("HC2", unequal, 8)
against_estimatr(unequal, seconds(summary(estimatr::lm_robust(model(), data))), 10)

time <- keel_time(data, absorb = ~ firm + year, cluster = ~firm)
in_fits("CR2 by firm, 10,000 firms and 20 years absorbed", time)
against_feols(time, ~firm, "| firm + year")

small <- keel_time(tenth, cluster = ~g1000)
report("CR2, n = 1e5, 1,000 clusters, seconds", small)
against_estimatr(small, seconds(summary(estimatr::lm_robust(model(), tenth, clusters = g1000))), 30)

few <- keel_time(data, cluster = ~g1000)
most <- keel_time(data, cluster = ~g100000)
report("CR2, ten times the rows", few / small, at_most = 12)
report("CR2, ten times the rows and the clusters", many / small, at_most = 12)
report("CR2, from 1,000 clusters to 10,000", many / few, at_most = 12)
report("CR2, from 10,000 clusters to 100,000", most / many, at_most = 12)
report("HC2, ten times the rows", unequal / keel_time(tenth, vcov = "HC2"), at_most = 12)

in_fits("CR1, 10,000 clusters", keel_time(data, vcov = "CR1", cluster = ~g10000))
in_fits("CR2, 10,000 clusters and 40", keel_time(data, cluster = ~ g10000 + g40))
in_fits("CR2 by year, 10,000 firms absorbed", keel_time(data, absorb = ~firm, cluster = ~year))
in_fits("HAC, each row a period", keel_time(data, vcov = "HAC"))
in_fits(
  "CR2, n = 1e5, 1,000 clusters, a factor of 200",
  keel_time(tenth, cluster = ~g1000, more = "+ factor(g200)")
)

for (cluster in c(~g40, ~g1000, ~g10000)) {
  fit <- keel(model(), data, cluster = cluster)
  work <- paste("Intervals for 1e5 predictions, CR2 by", all.vars(cluster))
  in_fits(work, seconds(predict(fit, tenth, interval = "confidence"), runs = 2))
}

rscript <- file.path(R.home("bin"), "Rscript")
quit(status = system2(rscript, "bench/errors.R memory", env = "MALLOC_MMAP_THRESHOLD_=65536"))
