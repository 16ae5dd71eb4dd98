# Changes to the data that must change nothing, for every method on a least-squares base.

# Everything that is reported for a coefficient or a case, by name.
reported <- function(data, method, ..., columns = setdiff(names(data), c("y", "w"))) {
  fit <- do.call(keel, list(reformulate(columns, "y"), data, method, weights = data$w, ...))
  slopes <- sort(columns)
  cases <- case_influence(fit)
  cases <- cases[order(as.integer(rownames(cases))), ]
  table <- coef(summary(fit))
  list(
    constants = c(fit$k, fit$d), slopes = table[slopes, 1:2], t = table[slopes, 3],
    intercept = table[1, ], vcov = vcov(fit)[slopes, slopes], fitted = fitted(fit)[rownames(cases)],
    errors = predict(fit, data[rownames(cases), ], se.fit = TRUE)$se.fit,
    cases = as.matrix(cases[setdiff(names(cases), "residual")]), sigma = sigma(fit),
    mse = total_mse(fit)
  )
}

expect_same <- function(found, expected, parts = names(expected)) {
  for (part in parts) expect_equal(found[[part]], expected[[part]], tolerance = 1e-7, label = part)
}

# Collinear columns with a contrast, so that the guard acts.
invariance_data <- function(n = 24) {
  problem <- random_problem(41, n = n, p = 5, correlation = 0.97)
  withr::local_seed(1)
  y <- 3 + drop(svd(scale(problem$x))$u %*% c(2, 0, 0, 0, 6)) + rnorm(n) / sqrt(problem$w)
  data.frame(problem$x, y = y, w = problem$w)
}

# A factorial design with a common part added: all its eigenvalues but the first are tied.
tied_data <- function() {
  withr::local_seed(2)
  levels <- as.matrix(expand.grid(rep(list(c(-1, 1)), 5)))
  x <- `colnames<-`(levels[, 1:4] + 4 * levels[, 5], paste0("x", 1:4))
  data.frame(x, y = x[, 1] - x[, 2] + rnorm(32), w = 1)
}

test_that("the order of the rows and of the columns changes nothing", {
  for (data in list(invariance_data(), tied_data())) {
    shuffled <- withr::with_seed(3, data[sample(nrow(data)), rev(names(data))])
    for (method in all_methods) {
      expect_same(reported(shuffled, method), reported(data, method))
    }
    rules <- function(data) {
      # Random folds are drawn by position, so these follow their rows.
      control <- keel_control(folds = as.integer(row.names(data)) %% 5)
      shrinkage_rules(keel(y ~ . - w, data, "ols", weights = w, control = control))
    }
    expect_equal(rules(shuffled), rules(data), tolerance = 1e-7)
  }
  wide <- with(random_problem(42, n = 10, p = 14), data.frame(x, y, w))
  for (method in c("ridge", "liu", "compound")) {
    expect_same(reported(wide[10:1, 16:1], method), reported(wide, method))
  }
})

test_that("with tied eigenvalues a large contrast is charged for its bias, whatever the base", {
  data <- tied_data()
  added <- function(data, ...) {
    fit <- keel(y ~ . - w, data, k = 0.2, ...)
    (vcov(fit) - vcov(fit, "sampling"))[paste0("x", 1:4), paste0("x", 1:4)]
  }
  expect_equal(added(data[32:1, 6:1], robust = "huber"), added(data, robust = "huber"))
  contrast <- c(1, -1, 0, 0)
  bias <- coef(keel(y ~ . - w, data, k = 0.2)) - coef(lm(y ~ . - w, data))
  charged <- drop(contrast %*% added(data) %*% contrast)
  expect_close(charged, sum(contrast * bias[-1])^2, 0.2)
})

test_that("units change neither the fitted values, nor the t values, nor the flags", {
  data <- invariance_data()
  for (method in all_methods) {
    expected <- reported(data, method)
    found <- reported(transform(data, x1 = 1e6 * x1, x3 = 1e-5 * x3), method)
    expect_same(found, expected, c("constants", "t", "fitted", "errors", "cases"))
    found <- reported(transform(data, y = 1e-7 * y), method)
    expect_same(found, expected, c("constants", "t", "cases"))
    expect_equal(1e7 * found$fitted, expected$fitted)
  }
})

# Liu's and Sakallioglu and Kaciranlar's estimators add 1 to the eigenvalues, which has no units.
test_that("without scaling, k follows the units of all the columns", {
  data <- invariance_data()
  larger <- replace(data, 1:5, 100 * data[1:5])
  for (method in setdiff(all_methods, c("liu", "sk"))) {
    expected <- reported(data, method, scale = "none")
    found <- reported(larger, method, scale = "none")
    expect_same(found, expected, c("t", "fitted", "errors", "cases"))
    if (method != "ols") expect_close(found$constants[1], 1e4 * expected$constants[1], 1e-7)
  }
})

test_that("the origin of the response or of a column leaves the slopes and their errors", {
  data <- invariance_data()
  for (method in all_methods) {
    found <- reported(transform(data, y = y + 1e4, x2 = x2 - 1e4), method)
    expect_same(found, reported(data, method), c("constants", "slopes", "vcov", "errors", "cases"))
  }
})

test_that("a case of weight zero, or a missing one, is as if it were not there", {
  data <- invariance_data()
  spoiled <- data
  spoiled[3, c("y", "x1", "w")] <- c(1e9, -1e9, 0)
  spoiled$x2[8] <- NA
  for (method in all_methods) {
    expect_same(reported(spoiled, method), reported(data[-c(3, 8), ], method))
  }
})

test_that("the default fits agree with the dense formulas on both sides of each size threshold", {
  # Rows come in blocks and strips, and large designs go through their cross products.
  for (size in list(c(255, 5), c(257, 5), c(2000, 20), c(12000, 20), c(300, 170))) {
    problem <- random_problem(43, n = size[1], p = size[2])
    working <- ref_working(problem$x, problem$w, "unit", "free")
    b <- lm.wfit(cbind(1, working$z), problem$y, problem$w)$coefficients[-1]
    a <- crossprod(working$z, problem$w * working$z)
    for (method in all_methods[-1]) {
      fit <- keel_fit(problem$x, problem$y, method, weights = problem$w)
      expect_close(coef(fit, "working")[-1], ref_map(a, method, fit$k, fit$d) %*% b, 1e-8)
      expect_close(vcov(fit), ref_total_from_state(fit), 1e-6)
    }
  }
})

test_that("`vcov`, `cluster` and `time` change no estimate and no measure of influence", {
  d <- clustered_data()
  estimates <- function(fit) {
    list(
      coef(fit), fit$k, fit$d, fitted(fit), sigma(fit), AIC(fit), case_influence(fit), dfbetas(fit),
      dfbeta(fit, deletion = "refit"), local_influence(fit)$l_max, group_influence(fit),
      cluster_influence(fit, ~t), collinearity(fit)$vif, fragility(fit, "u")$cases
    )
  }
  settings <- list(list("ols"), list("compound"), list("liu", robust = "huber"), list(absorb = ~f))
  for (setting in settings) {
    fit <- function(...) do.call(keel, c(list(y ~ x + u, d, weights = d$w, ...), setting))
    expected <- estimates(fit())
    for (errors in list(list(vcov = "HC3"), list(cluster = ~ g + t), list(time = ~t))) {
      expect_identical(estimates(do.call(fit, errors)), expected)
    }
  }
})

test_that("absorbing a factor gives the results of its free dummies, on random panels", {
  results <- function(fit, d) {
    slopes <- c("x", "u")
    found <- summary(fit)
    list(
      fit$k, found$unshrunk[slopes, ], coef(found)[slopes, ], found$test_df[slopes], sigma(fit),
      found$r.squared, confint(fit)[slopes, ], anova(fit, type = "marginal")[slopes, "Pr(>F)"],
      AIC(fit), predict(fit, d), hatvalues(fit), rstudent(fit), dfbetas(fit)[, slopes],
      coef(cluster_influence(fit, ~t))[, slopes]
    )
  }
  choices <- list(list(), list(vcov = "HC2"), list(cluster = ~g), list(cluster = ~t))
  for (seed in 1:8) {
    d <- clustered_data(60 + 20 * seed, clusters = 6, seed = seed)
    d$x[seed] <- NA
    d$w[seed + 1] <- 0
    given <- c(
      list(data = d, method = c("ols", "ridge")[seed %% 2 + 1], weights = d$w),
      choices[[(seed + 1) %/% 2]]
    )
    absorbed <- do.call(keel, c(list(y ~ x + u, absorb = ~ g + f), given))
    dummies <- do.call(keel, c(list(y ~ x + u + factor(g) + f, free = ~ factor(g) + f), given))
    expect_equal(results(absorbed, d), results(dummies, d), tolerance = 1e-7)
  }
})
