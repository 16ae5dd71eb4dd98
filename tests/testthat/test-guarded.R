# Columns in unequal units, and a signal that is partly along the smallest eigenvector.
hard_problem <- function(seed, n = 20, p = 5, size = 6) {
  problem <- random_problem(seed, n, p, correlation = 0.97)
  withr::local_seed(seed)
  problem$y <- drop(svd(scale(problem$x))$u %*% c(rnorm(p - 1), size)) + rnorm(n)
  problem
}

test_that("ridge's k is the smaller of REML's and the guard's root, for any base and target", {
  acted <- 0
  for (seed in 1:12) {
    problem <- hard_problem(seed, size = seed)
    design <- design_grid()[[seed %% 9 + 1]]
    arguments <- list(robust = robust_bases[seed %% 3 + 1], target = if (seed %% 2 == 0) 0.2)
    fit <- function(...) {
      fit_in_mode(problem$x, problem$y, problem$w, design$scale, design$mode, c(arguments, ...))
    }
    guarded <- fit()
    ref <- ref_from_state(guarded)
    e <- ref_spectrum(ref)
    excess <- function(t) sum(e$alpha^2 / (1 + e$lambda / exp(t))) - 2 * sum(diag(ref$omega))
    root <- if (excess(50) > 0) exp(uniroot(excess, c(-50, 50), tol = 1e-13)$root) else Inf
    reml <- fit(k = "reml")$k
    expect_close(guarded$k, min(root, reml))
    expect_identical(guard_acted(guarded), root < reml)
    acted <- acted + (root < reml)
  }
  expect_true(acted %in% 3:11)
})

test_that("the compound k and each d are the best that pass", {
  ks <- c(0, 10^seq(-6, 5, by = 0.05))
  for (seed in 1:9) {
    problem <- hard_problem(seed, size = 2 * seed)
    design <- design_grid()[[seed]]
    fit <- function(...) {
      arguments <- list(..., robust = if (seed %% 4 == 0) "huber" else "none")
      fit_in_mode(problem$x, problem$y, problem$w, design$scale, design$mode, arguments)
    }
    ref <- ref_from_state(fit(k = 1))
    expect_best_passing(ref_guard(ref, "compound"), fit(method = "compound")$k, ks)
    k <- min(fit()$k, 1) / 2
    for (method in c("liu", "two_parameter", "liu_type", "sk")) {
      at <- function(d) guard(k = if (method == "two_parameter") 1e3 * k else k, d = d)
      guard <- ref_guard(ref, method)
      arguments <- constants_for(method, if (method == "two_parameter") 1e3 * k else k, "guarded")
      chosen <- do.call(fit, arguments)$d
      ds <- switch(method, liu_type = seq(-5, 5, 0.05) * k, sk = seq(-1, 2, 0.01), 0:200 / 200)
      expect_best_passing(at, chosen, ds)
    }
  }
})

test_that("the limit on the fitted values holds every guarded estimator", {
  problem <- spectra(1, n = 200, q = 30)
  ref <- ref_from_state(keel_fit(problem$x, problem$y, k = 1))
  near <- 10^seq(-12, 0, by = 0.25)
  grids <- list(
    liu = 1 - near, almost_unbiased_liu = 1 - near, modified_liu = near - 1, compound = near,
    ridge = near, kibria_lukman = near, almost_unbiased_ridge = near
  )
  expect_setequal(names(grids), guarded_methods())
  on_limit <- vapply(names(grids), function(method) {
    fit <- keel_fit(problem$x, problem$y, method)
    guard <- ref_guard(ref, ref_method(method))
    at <- function(value) if (is.null(fit$k)) guard(d = value) else guard(k = value)
    expect_best_passing(at, c(fit$k, fit$d), grids[[method]], 1e-5)
    # The residual sum of squares grows by 2q s^2 at most.
    gain <- (deviance(fit) - ref$df * ref$s2) / (2 * ref$q * ref$s2)
    expect_lte(gain, 1 + 1e-5)
    gain > 1 - 1e-5
  }, NA)
  expect_true(all(on_limit[1:3]))
})

test_that("that limit holds ridge and the compound estimator too", {
  # REML misses a signal in a small direction, and a far smaller one makes tr(Omega) large.
  withr::local_seed(1)
  u <- qr.Q(qr(matrix(rnorm(200 * 22), 200)))
  x <- u[, 1:21] %*% (c(seq(1, 1.1, length.out = 19), 0.02, 1e-3) * qr.Q(qr(diag(21) + 0.1)))
  y <- drop(u %*% c(rep(2, 19), 9, 0.1, sqrt(179)))
  fit <- function(...) keel_fit(x, y, ..., scale = "none", intercept = FALSE)
  ref <- ref_from_state(fit(k = 1))
  e <- ref_spectrum(ref)
  excess <- function(k) sum(e$lambda * (e$alpha * k / (e$lambda + k))^2) - 2 * ref$q * ref$s2
  root <- uniroot(excess, c(0, 100), tol = 1e-13)$root
  expect_gt(fit(k = "reml")$k, root)
  expect_close(fit()$k, root, 1e-7)
  expect_close(fit(keel_estimator(~ lambda / (lambda + k)))$k, root, 1e-7)
  guard <- ref_guard(ref, "compound")
  expect_best_passing(guard, fit("compound")$k, 10^seq(-6, 5, by = 0.1))
})

test_that("under 3 degrees of freedom, or under q/4, ridge's k is REML's", {
  # Columns, and the fewest degrees of freedom with a guard.
  for (shape in list(c(6, 3), c(12, 3), c(13, 4), c(32, 8))) {
    q <- shape[1]
    for (df in shape[2] - 0:1) {
      for (robust in c("none", "huber")) {
        held <- vapply(1:8, function(seed) {
          problem <- hard_problem(seed, n = q + 1 + df, p = q)
          fit <- function(...) keel_fit(problem$x, problem$y, robust = robust, ...)
          guarded <- fit()
          expect_identical(guard_acted(guarded), guarded$k < fit(k = "reml")$k)
          guard_acted(guarded)
        }, NA)
        expect_identical(any(held), df == shape[2])
      }
    }
  }
})

test_that("under 3 degrees of freedom every guarded estimator takes REML's value", {
  problem <- spectra(2, n = 23, q = 20)
  for (method in guarded_methods()) {
    for (components in list(NULL, if (method != "compound") 12)) {
      fit <- function(...) keel_fit(problem$x, problem$y, method, components = components, ...)
      guarded <- fit()
      reml <- if (is.null(guarded$k)) fit(d = "reml") else fit(k = "reml")
      expect_identical(coef(guarded), coef(reml))
    }
  }
})

test_that("with more, but under q/4, only the fitted values are held, by REML's variance", {
  problem <- spectra(3, n = 36, q = 30)
  ref <- ref_from_state(keel_fit(problem$x, problem$y, k = 1))
  fit <- function(...) keel_fit(problem$x, problem$y, ...)
  expect_identical(fit()$k, fit(k = "reml")$k)
  for (method in c("liu", "almost_unbiased_liu", "modified_liu")) {
    gain <- deviance(fit(method)) - ref$df * ref$s2
    expect_close(gain, 2 * ref$q * ref_reml(ref)$sigma2, 1e-5)
  }
  expect_gt(deviance(fit("liu", d = "reml")), 100 * deviance(fit("liu")))
})

test_that("where nothing tells noise from signal, REML does not shrink", {
  runs <- expand.grid(a = c(-1, 1), b = c(-1, 1), c = c(-1, 1))
  for (seed in 1:5) {
    runs$y <- withr::with_seed(seed, rnorm(8))
    expect_identical(keel(y ~ a * b * c, runs)$k, 0)
  }
})

test_that("the compound k is the best where those that pass form two intervals", {
  ks <- c(0, 10^seq(-4, 5, by = 0.1))
  found <- 0
  for (seed in 1:250) {
    withr::local_seed(seed)
    x <- (matrix(rnorm(36), 12) + rnorm(12)) * rep(exp(rnorm(3)), each = 12)
    b <- rnorm(3)
    a <- crossprod(x)
    removed <- vapply(ks, function(k) {
      lost <- k * solve(a + k * diag(3), b - a %*% b / diag(a))
      max(sum(b * lost), sum(lost^2))
    }, 1)
    dip <- cummax(removed)[-1] / removed[-1]
    if (max(dip) < 1.01) next
    # Noise of the size that puts the guard's limit within the dip.
    limit <- removed[-1][which.max(dip)] * sqrt(max(dip))
    noise <- qr.resid(qr(x), rnorm(12))
    y <- drop(x %*% b) + noise * sqrt(9 * limit / 2 / sum(diag(solve(a))) / sum(noise^2))
    fit <- keel_fit(x, y, "compound", scale = "none", intercept = FALSE)
    expect_best_passing(ref_guard(ref_from_state(replace(fit, "k", 1)), "compound"), fit$k, ks)
    found <- found + 1
  }
  expect_gt(found, 2)
})

test_that("where no d passes, the closest is taken, and print() says so", {
  problem <- hard_problem(3, size = 40)
  problem$y <- problem$y + 30 * problem$x[, 1]
  for (method in c("liu_type", "sk")) {
    fit <- keel_fit(problem$x, problem$y, method, k = 0.5, d = "guarded")
    guard <- ref_guard(ref_from_state(fit), method)
    closest <- optimize(function(d) guard(0.5, d)[["used"]], c(-100, 100), tol = 1e-10)
    expect_gt(closest$objective, 1)
    expect_close(fit$d, closest$minimum, 1e-6)
    expect_output(print(fit), "no d passes")
  }
})

test_that("refits, chunks, simulation and the table of rules use the guard", {
  for (method in c("ridge", "liu", "compound")) {
    problem <- hard_problem(5, p = 8, size = 6)
    data <- data.frame(problem$x, y = problem$y)
    fit <- keel(y ~ ., data, method)
    own <- c(fit$k, fit$d)
    expect_true(guard_acted(fit))
    rules <- shrinkage_rules(fit)
    expect_identical(rules$value[rules$rule == "guarded"], own)
    chunked <- keel_chunked(y ~ ., split(data, 1:2), method = method)
    expect_close(c(chunked$k, chunked$d), own)
    without <- keel(y ~ ., data[-4, ], method)
    expect_close(dfbeta(fit, deletion = "refit")[4, ], coef(fit) - coef(without), 1e-7)

    x <- cbind(1, problem$x)
    beta <- coef(lm(y ~ ., data))
    errors <- withr::with_seed(1, matrix(rnorm(20 * 5), 20))
    each <- apply(errors, 2, function(e) {
      fit <- keel_fit(x, drop(x %*% beta) + e, method, scale = "none", intercept = FALSE)
      sum((coef(fit) - beta)^2)
    })
    plan <- list(a = list(method = method))
    expect_close(simulate_risk(x, beta, 1, plan, 5, errors = replay(errors))$mse, mean(each), 1e-7)
  }
})

test_that("print() claims no signal only where the data show none", {
  withr::local_seed(1)
  x <- matrix(rnorm(25 * 12), 25) + 3 * rnorm(25)
  y <- 10 * svd(scale(x))$u[, 12] + rnorm(25)
  said <- function(...) paste(trimws(capture.output(print(keel_fit(...)))), collapse = " ")
  expect_match(said(x, y, k = "reml"), "The rule finds no signal.*F test before shrinking finds")
  for (method in c("ridge", "liu", "compound")) {
    expect_match(said(x, y, method), "guard acted")
    expect_no_match(said(x, y, method), "no signal")
  }
  expect_gt(summary(keel_fit(x, y))$r.squared, 0.7)
  noise <- residuals(lm(y ~ x)) + 1e-3 * x[, 1]
  expect_match(said(x, noise), "The data show no signal")
  expect_no_match(said(x, noise), "guard acted|F test")
})

test_that("the total covariance equals its formula for every base, with a target", {
  problem <- hard_problem(7, n = 40, p = 3, size = 8)
  rows <- cbind(1, problem$x[1:3, ])
  for (robust in robust_bases) {
    for (method in c("ridge", "sk", "compound")) {
      arguments <- c(constants_for(method, k = 0.02), robust = robust, target = 0.1)
      fit <- fit_in_mode(problem$x, problem$y, problem$w, "unit", "free", arguments)
      total <- ref_total_from_state(fit)
      expect_close(vcov(fit), total, 1e-6)
      errors <- predict(fit, problem$x[1:3, ], se.fit = TRUE)$se.fit
      expect_close(errors^2, diag(rows %*% total %*% t(rows)), 1e-6)
    }
  }
})

test_that("a fit that interpolates is as uncertain as one that all but does", {
  wide <- random_problem(15, n = 12, p = 20)
  fit <- function(...) keel_fit(wide$x, wide$y, ...)
  expect_close(vcov(fit(k = 0)), vcov(fit(k = 1e-10)), 1e-6)
  expect_close(sigma(fit("liu", d = 1)), sigma(fit("liu", d = 1 - 1e-6)), 1e-6)
})
