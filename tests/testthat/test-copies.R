# Rows that are exact copies. The reference is the data without them, where each row has the sum of
# its copies' weights: that has the same cross products, and no degrees of freedom from copies.

# 20 distinct rows, of which the first occurs three times and the seventh twice.
with_copies <- function(seed, p, weighted = TRUE) {
  problem <- random_problem(seed, n = 20, p = p, correlation = 0.5)
  withr::local_seed(seed)
  distinct <- data.frame(problem$x, y = problem$y + 5 * rnorm(20), g = gl(4, 5))
  source <- sample(c(1:20, 1, 1, 7))
  all <- data.frame(distinct[source, ], w = if (weighted) runif(23, 0.5, 2) else 1)
  list(
    all = all, merged = data.frame(distinct, w = c(rowsum(all$w, source))), source = source,
    formula = reformulate(colnames(problem$x), "y")
  )
}

fit_to <- function(data, formula, ...) {
  do.call(keel, list(formula, data, weights = data$w, ...))
}

expect_same_fit <- function(fit, merged) {
  results <- function(fit) list(fit$k, fit$d, coef(fit), sigma(fit), vcov(fit), df.residual(fit))
  Map(expect_close, results(fit), results(merged), 1e-6)
}

test_that("copies that give all the degrees of freedom give none, in every kind of fit", {
  kinds <- c(lapply(guarded_methods(), function(method) list(method = method)), list(
    list(k = "reml"), list(k = "gcv"), list(k = 0.5), list(free = ~x1), list(absorb = ~g),
    list(components = 8), list(method = "ols", components = "gcv"), list(target = 0.1),
    list(shrink_intercept = TRUE), list(scale = "none")
  ))
  for (i in seq_along(kinds)) {
    data <- with_copies(i, p = if (i %% 3 == 0) 19 else 30, weighted = i %% 2 == 0)
    fit <- function(rows) do.call(fit_to, c(list(rows, data$formula), kinds[[i]]))
    copied <- fit(data$all)
    expect_identical(c(nobs(copied), df.residual(copied)), c(23L, 0L))
    expect_same_fit(copied, fit(data$merged))
  }
})

test_that("k is then the restricted likelihood's of the distinct rows", {
  data <- with_copies(2, p = 30)
  ref <- with(data, ref_fit(as.matrix(merged[1:30]), merged$y, merged$w, k = 1))
  expect_identical(ref$df, 0L)
  expect_close(fit_to(data$all, data$formula)$k, ref_reml(ref)$k, 1e-6)
  x <- Matrix::Matrix(as.matrix(data$all[1:30]), sparse = TRUE)
  expect_close(keel_fit(x, data$all$y, weights = data$all$w)$k, ref_reml(ref)$k, 1e-6)
})

test_that("what needs least squares' variance is refused, as it is without the copies", {
  data <- with_copies(1, p = 30)
  for (arguments in list(list(k = "hkb"), list(method = "ols", robust = "mm"))) {
    expect_error(
      do.call(fit_to, c(list(data$all, data$formula), arguments)), "20 distinct cases",
      class = "keel_error_no_df"
    )
  }
  expect_true(is.nan(sigma(fit_to(data$all, data$formula, method = "ols"))))
})

test_that("near saturation, REML and the guard count the distinct rows", {
  # With 15 columns the distinct rows leave 4 degrees of freedom, which is not near.
  for (p in 16:18) {
    data <- with_copies(p, p = p)
    for (method in c("ridge", "liu", "compound")) {
      copied <- fit_to(data$all, data$formula, method = method)
      expect_close(coef(copied), coef(fit_to(data$merged, data$formula, method = method)), 1e-6)
    }
    usual <- lm(data$formula, data$all, weights = w)
    expect_close(c(sigma(copied), df.residual(copied)), c(sigma(usual), df.residual(usual)))
  }
})

test_that("a robust base near saturation has no guard, whatever the copies add", {
  data <- with_copies(3, p = 17)
  for (gram in c("plain", "weighted")) {
    fit <- function(...) {
      control <- keel_control(gram = gram)
      fit_to(data$all[!duplicated(data$source) | data$source == 7, ], data$formula,
             robust = "huber", control = control, ...)
    }
    ref <- ref_from_state(fit(k = 1))
    ref[c("s2", "df")] <- list(ref$s2 * 3 / 2, 2)
    expect_close(fit()$k, ref_reml(ref)$k, 1e-6)
  }
})

test_that("copies do not make a robust scale collapse near saturation", {
  data <- with_copies(1, p = 18, weighted = FALSE)
  # With one degree of freedom, the L1 fit leaves it all to the row that makes it least.
  null <- qr.resid(qr(cbind(1, as.matrix(data$merged[1:18]))), data$merged$y)
  out <- which.max(abs(null) / data$merged$w)
  expect_identical(data$merged$w[out], 1)
  fit <- expect_silent(fit_to(data$all, data$formula, method = "ols", robust = "huber"))
  expect_close(fit$robust_scale, sum(null^2) / abs(null[out]) / 0.6745, 1e-6)
  mm <- suppressWarnings(fit_to(data$all, data$formula, method = "ols", robust = "mm"))
  expect_gt(mm$robust_scale, fit$robust_scale / 10)
})

test_that("print() and diagnose() say what the copies and the guard did", {
  said <- function(x) paste(trimws(capture.output(print(x))), collapse = " ")
  fit <- function(p, ...) with(with_copies(1, p), fit_to(all, formula, ...))
  expect_match(said(fit(30)), "Of the 23 cases only 20 differ.*there are no degrees of freedom")
  expect_match(said(diagnose(fit(20))), "21 coefficients for 20 distinct cases")
  expect_match(said(fit(17)), "only 20 differ.*the guard does not hold the coefficients")
  expect_no_match(said(fit(17, k = "gcv")), "differ|guard")
  expect_no_match(said(fit(5)), "differ|does not hold")
})

test_that("rows are copies only if they agree in the response, the offset and the absorbed level", {
  data <- with_copies(1, p = 30)
  last <- max(which(data$source == 7))
  nudge <- as.numeric(seq_len(23) == last)
  df <- function(rows, ...) df.residual(fit_to(rows, data$formula, ...))
  expect_identical(df(transform(data$all, y = y + 1e-9 * nudge)), 3L)
  expect_identical(df(data$all, offset = nudge), 3L)
  expect_identical(df(transform(data$all, y = y + nudge, w = w * (1 - nudge))), 0L)
  twice <- rbind(data$merged, transform(data$merged, g = paste0(g, "b")))
  expect_identical(df(twice, absorb = ~g), 40L - 8L - 16L)
})

test_that("copies are found through the rounding of poly(), and in any units", {
  data <- with_copies(1, p = 8)
  formula <- reformulate(sprintf("poly(x%d, 3)", 1:8), "y")
  expect_identical(df.residual(fit_to(data$all[order(data$source), ], formula)), 0L)
  data <- with_copies(2, p = 30)
  rescaled <- transform(data$all, x1 = 1e150 * x1, x2 = 1e-150 * x2, x3 = x3 + 1e5)
  expect_close(fit_to(rescaled, data$formula)$k, fit_to(data$merged, data$formula)$k, 1e-6)
})

test_that("an exact fit, and ties in discrete data, keep their degrees of freedom", {
  withr::local_seed(1)
  x <- matrix(rnorm(30), 10)[c(1:10, 1:5), ]
  exact <- keel_fit(x, drop(x %*% 1:3))
  expect_identical(df.residual(exact), 11L)
  expect_close(coef(exact), 0:3)
  x <- cbind(rbinom(500, 1, 0.5))
  y <- rbinom(500, 1, 0.3 + 0.2 * x)
  expect_close(keel_fit(x, y)$k, ref_reml(ref_fit(x, y))$k, 1e-6)
})

test_that("copies are found across chunks, whichever levels each chunk has", {
  for (p in c(14, 30)) {
    data <- with_copies(2, p = p)
    formula <- update(data$formula, ~ . + g)
    whole <- fit_to(data$all, formula)
    expect_close(whole$k, fit_to(data$merged, formula)$k, 1e-6)
    for (size in c(1, 5, 23)) {
      chunks <- split(data$all, ceiling(1:23 / size))
      expect_same_fit(keel_chunked(formula, chunks, weights = w), whole)
    }
  }
})

test_that("a refit counts the copies that it still has", {
  for (p in c(15, 17, 18, 30)) {
    data <- with_copies(2, p = p)
    fit <- fit_to(data$all, data$formula)
    without <- function(i) {
      rows <- data$all[-i, ]
      coef(fit_to(rows, data$formula))
    }
    expect_close(dfbeta(fit, deletion = "refit"), t(coef(fit) - sapply(1:23, without)), 1e-6)
  }
})

test_that("deleting a copy, alone or in a fold, leaves the others in", {
  data <- with_copies(2, p = 30)
  ref <- with(data, ref_fit(as.matrix(all[1:30]), all$y, all$w, k = 0.5))
  fit <- fit_to(data$all, data$formula, k = 0.5)
  expect_close(hatvalues(fit), diag(ref$hat))
  without <- function(cases, k) ref_without(ref, cases, "ridge", k)$working
  changes <- ref$to_original %*% (ref$working - sapply(1:23, without, 0.5))
  expect_close(dfbeta(fit), t(changes), 1e-7)
  for (folds in list(1:23, rep_len(1:4, 23))) {
    error <- function(k) {
      sum(vapply(split(1:23, folds), function(i) {
        sum(ref$w[i] * (ref$y[i] - ref$full[i, , drop = FALSE] %*% without(i, k))^2)
      }, 1))
    }
    rule <- if (max(folds) == 23) "loo" else "cv"
    control <- if (rule == "cv") keel_control(folds = folds) else keel_control()
    k <- fit_to(data$all, data$formula, k = rule, control = control)$k
    expect_close(k, ref_argmin_k(error, -12:6 / 2), 1e-5)
  }
  merged <- fit_to(data$merged, data$formula, k = 0.5)
  expect_close(rstudent(fit), rstudent(merged)[data$source], 1e-7)
})

test_that("the bootstrap takes the noise from the shrunk fit", {
  data <- with_copies(2, p = 30, weighted = FALSE)
  width <- function(rows) {
    limits <- confint(fit_to(rows, data$formula), method = "bootstrap", replicates = 999, seed = 1)
    mean(limits[-1, 2] - limits[-1, 1])
  }
  expect_close(width(data$all), width(data$merged), 0.1)
})

test_that("in a simulation equal rows get errors of their own, and so are not copies", {
  withr::local_seed(1)
  x <- matrix(rnorm(8 * 8), 8)[rep(1:8, 2), ]
  beta <- rnorm(8)
  errors <- matrix(rnorm(16 * 5), 16)
  for (k in list("guarded", "hkb", function(m) m$sigma2 / m$df)) {
    each <- apply(errors, 2, function(e) {
      keel_fit(x, drop(x %*% beta) + e, k = k, scale = "none", intercept = FALSE)$k
    })
    study <- simulate_risk(x, beta, 1, list(a = list(k = k)), 5, errors = replay(errors))
    expect_close(study$mean_k, mean(each), 1e-7)
  }
})
