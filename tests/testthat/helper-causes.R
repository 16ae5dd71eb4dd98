# Regressions with one known fault, for the tests of `diagnose()` and for its calibration.

# `n` weekly records from ten or more sites, which follow y = 20 + a + b + c with normal errors.
sound_records <- function(n) {
  d <- data.frame(
    a = stats::runif(n, 1, 10), b = stats::rnorm(n), c = stats::rlnorm(n, 0, 0.7),
    site = factor(sample(max(10, n %/% 20), n, TRUE)), shift = sample(c("day", "night"), n, TRUE),
    week = seq_len(n)
  )
  d$y <- 20 + d$a + d$b + d$c + stats::rnorm(n)
  d
}

autoregression <- function(n, rho) {
  as.numeric(stats::filter(stats::rnorm(n + 50), rho, "recursive"))[-(1:50)]
}

# `change` is run in the records, where `signal()` is the true mean and `by_site()` a site's effect.
new_cause <- function(check, change = NULL, formula = y ~ a + b + c, finish = identity) {
  list(check = check, change = substitute(change), formula = formula, finish = finish)
}

known_causes <- list(
  sound = new_cause("none"),
  sorted_by_y = new_cause("none", finish = function(d) d[order(d$y), c("a", "b", "c", "y")]),
  with_square = new_cause("none", y <- y + 0.3 * a^2, y ~ a + I(a^2) + b + c),
  logarithm = new_cause("form", y <- y - c + 5 * log(c)),
  square = new_cause("form", y <- y + (a - 5)^2 / 4),
  product = new_cause("form", y <- y + 0.6 * a * b),
  exponential = new_cause("form", y <- exp((y - c) / 4)),
  spread_in_b = new_cause("spread", y <- signal() + exp(0.8 * b) * rnorm(n)),
  spread_in_a = new_cause("spread", y <- signal() + a^1.5 / 5 * rnorm(n)),
  sites = new_cause("dependence", {
    b <- b / 2 + by_site()
    y <- signal() + 1.3 * by_site() + rnorm(n)
  }),
  drift = new_cause("dependence", {
    b <- autoregression(n, 0.8)
    y <- signal() + autoregression(n, 0.8)
  }),
  wrong_values = new_cause("outliers", y[sample(n, n / 20)] <- 60),
  far_clump = new_cause("outliers", {
    far <- sample(n, n / 12)
    b[far] <- rnorm(n / 12, 6, 0.2)
    y[far] <- 17 + a[far] + c[far]
  }),
  near_copy = new_cause("collinearity", {
    b <- a + rnorm(n, sd = 1 / sqrt(n))
    y <- signal() + rnorm(n)
  })
)

# Traps and faults of other shapes.
other_causes <- list(
  bands_of_y = new_cause("none", site <- cut(y, 12)),
  sorted_by_a = new_cause("none", finish = function(d) d[order(d$a), ]),
  missing_count = new_cause("none", {
    visits <- rpois(n, 8)
    y <- y + visits / 2
    week <- visits
  }, finish = function(d) `names<-`(d, sub("week", "items", names(d)))),
  square_column = new_cause("none", {
    c <- a^2
    y <- signal() + rnorm(n)
  }),
  sorted_curve = new_cause("form", y <- y + (a - 5)^2 / 4, finish = function(d) d[order(d$a), -6]),
  wave = new_cause("form", y <- y + 3 * sin(a)),
  kink = new_cause("form", y <- y + 2 * pmax(a - 6, 0)),
  by_shift = new_cause("form", y <- y + a * (shift == "day"), y ~ a + b + c + shift),
  power_law = new_cause("form", y <- a^2 * c * exp(b / 4 + rnorm(n, sd = 0.2))),
  noisy_shift = new_cause(
    "spread", y <- signal() + ifelse(shift == "day", 1, 4) * rnorm(n), y ~ a + b + c + shift
  ),
  noisy_ends = new_cause("spread", y <- signal() + (0.2 + b^2) * rnorm(n)),
  shuffled_drift = new_cause(
    "dependence", y <- signal() + autoregression(n, 0.8), finish = function(d) d[sample(nrow(d)), ]
  ),
  biased_sites = new_cause("dependence", {
    level <- by_site()
    b <- b + level
    y <- signal() + 3 * level + rnorm(n)
  }),
  missing_code = new_cause("outliers", b[7] <- 99999),
  slipped_point = new_cause("outliers", y[sample(n, 2)] <- 10 * y[1:2])
)

# An `lm` of `n` records with the fault. Only its formula's environment has the data.
faulty_model <- function(cause, n) {
  records <- sound_records(n)
  env <- list2env(c(records, n = n), parent = environment(autoregression))
  env$signal <- function() 20 + env$a + env$b + env$c
  env$by_site <- function() stats::rnorm(nlevels(env$site))[env$site]
  eval(cause$change, env)
  records[] <- mget(names(records), env)
  records <- cause$finish(records)
  formula <- cause$formula
  environment(formula) <- environment()
  stats::lm(formula, records)
}

# The checks that find a problem, where those on cases count as one.
problem_kinds <- function(found) {
  checks <- found$check[found$severity == "problem"]
  replace(checks, checks %in% c("cases", "masking"), "outliers")
}

# Whether the first problem of `model` is `named` as `check`, and is `mended` by its advice.
try_cause <- function(model, check) {
  found <- diagnose(model)
  first <- c(problem_kinds(found), "none")[[1L]]
  mended <- NA
  if (first != "none" && nzchar(found$advice[[1L]])) {
    advised <- suppressWarnings(eval(str2lang(found$advice[[1L]])), classes = "keel_warning")
    mended <- !first %in% problem_kinds(diagnose(advised))
  }
  c(named = first == check, mended = mended)
}
