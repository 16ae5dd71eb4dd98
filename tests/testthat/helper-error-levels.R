# Data in which `x` has no effect, and whose errors are not those that `lm()` assumes.
# bench/errors-level.R runs them all, and test-errors-level.R a few.

# A stationary series of variance 1.
autoregression <- function(n, correlation) {
  shocks <- stats::rnorm(n) * c(1, rep(sqrt(1 - correlation^2), n - 1))
  as.vector(stats::filter(shocks, correlation, "recursive"))
}

# The `data`, the model, and the arguments of `keel()` that suit its errors. The `joint` test is of
# that term, or by default of all the slopes.
null_problem <- function(data, ..., formula = y ~ x + u, joint = NULL) {
  data$u <- stats::rnorm(nrow(data))
  list(arguments = list(formula, data), errors = list(...), joint = joint)
}

spread_problem <- function(x, spread = 1) {
  null_problem(data.frame(x, y = spread * stats::rnorm(length(x))), vcov = "HC2")
}

skewed_problem <- function(n) {
  x <- stats::rlnorm(n, sdlog = 0.7)
  spread_problem(x, x)
}

# `x` varies mostly between the clusters, or marks those that are `treated`.
cluster_problem <- function(sizes, treated = NULL, ...) {
  g <- rep(seq_along(sizes), sizes)
  shock <- function(between, within) {
    between * stats::rnorm(length(sizes))[g] + within * stats::rnorm(length(g))
  }
  x <- if (is.null(treated)) shock(1, 0.5) else as.numeric(g %in% sample(length(sizes), treated))
  null_problem(data.frame(g, x, y = shock(0.6, 1), arm = factor(g %% 5)), cluster = ~g, ...)
}

policy_problem <- function() {
  data <- expand.grid(year = 1:12, g = 1:20)
  data$x <- as.numeric(data$g <= 5 & data$year > 3 + data$g)
  data$y <- c(replicate(20, autoregression(12, 0.8)))
  null_problem(
    data, cluster = ~g, formula = y ~ x + factor(g) + factor(year), joint = "factor(year)"
  )
}

two_way_problem <- function(formula = y ~ x) {
  data <- expand.grid(year = 1:15, g = 1:15)
  for (name in c("x", "v", "y")) {
    data[[name]] <- stats::rnorm(15)[data$g] + stats::rnorm(15)[data$year] + stats::rnorm(225)
  }
  null_problem(data, cluster = ~ g + year, formula = formula)
}

series_problem <- function(n, correlation) {
  data <- data.frame(x = autoregression(n, correlation), y = autoregression(n, correlation))
  null_problem(data, vcov = "HAC")
}

late_law_problem <- function() {
  null_problem(data.frame(x = rep(0:1, c(169, 23)), y = autoregression(192, 0.5)), vcov = "HAC")
}

# `u` has an effect, which leaves the sequential hypothesis for `x` true.
later_effect_problem <- function() {
  problem <- cluster_problem(rep(10, 20), joint = "x")
  data <- problem$arguments[[2L]]
  problem$arguments[[2L]]$u <- stats::lm.fit(cbind(1, data$x), data$u)$residuals
  problem$arguments[[2L]]$y <- data$y + 2 * problem$arguments[[2L]]$u
  problem
}

error_problems <- function() {
  list(
    "Equal spread, 20 rows" = function() spread_problem(stats::rnorm(20)),
    "Spread grows with a skewed x, 50 rows" = function() skewed_problem(50),
    "The same, 300 rows" = function() skewed_problem(300),
    "4 noisy treated cases of 40" = function() {
      spread_problem(rep(1:0, c(4, 36)), rep(c(3, 1), c(4, 36)))
    },
    "8 clusters of 20" = function() cluster_problem(rep(20, 8)),
    "40 clusters of 10" = function() cluster_problem(rep(10, 40)),
    "20 unequal clusters" = function() cluster_problem(ceiling(stats::rlnorm(20, 2.3, 1))),
    "3 treated clusters of 30" = function() cluster_problem(rep(10, 30), 3),
    "A policy in 5 of 20 states, over 12 years" = policy_problem,
    "Shocks to 15 firms and 15 years" = two_way_problem,
    "A series of 60, correlation 0.5" = function() series_problem(60, 0.5),
    "A series of 200, correlation 0.7" = function() series_problem(200, 0.7),
    "Five arms among 20 clusters" = function() {
      cluster_problem(rep(10, 20), formula = y ~ x + arm, joint = "arm")
    },
    "Firms and years, with three slopes" = function() two_way_problem(y ~ x + v + u),
    "20 clusters, and a later term with an effect" = later_effect_problem
  )
}

# Independent errors of one variance, on 100 rows.
clean_problems <- function() {
  clean <- function(...) {
    function() {
      null_problem(data.frame(x = stats::rnorm(100), y = stats::rnorm(100), g = rep(1:20, 5)), ...)
    }
  }
  list(
    HC2 = clean(vcov = "HC2"), "CR2, 20 clusters" = clean(cluster = ~g), HAC = clean(vcov = "HAC")
  )
}

level_estimators <- list(
  lm = NULL, ols = list(method = "ols"), ridge = list(),
  huber = list(method = "ols", robust = "huber"), mm = list(method = "ols", robust = "mm")
)

# The unshrunk estimate for `x` and its error; the p-values of its t test, the joint test and the
# sequential test of `x`; and whether the fit warned. With no `estimator`, they are `lm()`'s.
null_outcome <- function(problem, estimator) {
  warned <- FALSE
  fit <- withCallingHandlers(
    if (is.null(estimator)) {
      do.call(stats::lm, problem$arguments)
    } else {
      do.call(keel, c(problem$arguments, problem$errors, estimator))
    },
    keel_warning = function(warning) {
      warned <<- TRUE
      invokeRestart("muffleWarning")
    }
  )
  found <- summary(fit)
  table <- if (is.null(estimator)) stats::anova(fit) else stats::anova(fit, type = "sequential")
  f <- unname(found$fstatistic)
  joint <- if (!is.null(problem$joint)) {
    table[problem$joint, "Pr(>F)"]
  } else if (!is.null(f)) {
    stats::pf(f[1L], f[2L], f[3L], lower.tail = FALSE)
  } else {
    # A robust fit's summary has no F test.
    slopes <- which(fit$assign > 0L)
    keel:::wald_tests(keel:::new_inference(fit), list(slopes))[[1L, "p"]]
  }
  own <- (if (is.null(estimator)) found$coefficients else found$unshrunk)["x", ]
  c(
    estimate = own[[1L]], error = own[[2L]], t = found$coefficients[["x", 4L]], joint = joint,
    sequential = table["x", "Pr(>F)"], warned = warned
  )
}

# An array of outcomes by estimators by runs.
null_outcomes <- function(draw, runs, estimators = level_estimators) {
  replicate(runs, vapply(estimators, null_outcome, numeric(6L), problem = draw()))
}

# For each estimator, the share of the runs in which a 5% `test` rejects. One that is `NA` does not.
rejected_share <- function(outcomes, test) {
  apply(outcomes[test, , , drop = FALSE] < 0.05, 2L, sum, na.rm = TRUE) / dim(outcomes)[[3L]]
}

# The mean standard error over the estimates' true spread.
spread_ratio <- function(outcomes) {
  apply(outcomes, 2L, function(own) mean(own["error", ]) / sqrt(mean(own["estimate", ]^2)))
}

# Designs on which a shrunk estimate is far from the `truth` of its first slope ----

shrunk_problems <- function() {
  confounded <- function(...) {
    function() {
      controls <- matrix(stats::rnorm(200 * 40), 200)
      treatment <- rowSums(controls) / sqrt(40) + 0.3 * stats::rnorm(200)
      y <- 0.1 * rowSums(controls) + stats::rnorm(200)
      list(fit = keel(y ~ ., data.frame(treatment, controls, y), ...), truth = 0)
    }
  }
  list(
    "One slope of 0.6 among 30" = function() {
      x <- sqrt(0.5) * (matrix(stats::rnorm(100 * 30), 100) + stats::rnorm(100))
      list(fit = keel(y ~ ., data.frame(x, y = 0.6 * x[, 1L] + stats::rnorm(100))), truth = 0.6)
    },
    "A confounded treatment with no effect" = confounded(),
    "The same, with the treatment free" = confounded(free = ~treatment)
  )
}

# The share of the runs in which each type's 95% interval misses the truth.
missed_share <- function(draw, runs) {
  rowMeans(replicate(runs, {
    problem <- draw()
    vapply(c("unshrunk", "total"), function(type) {
      prod(stats::confint(problem$fit, 2L, vcov_type = type) - problem$truth) > 0
    }, NA)
  }))
}
