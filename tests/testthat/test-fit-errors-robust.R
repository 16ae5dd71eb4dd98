test_that("a robust base's plain sandwich has its own scores and derivative", {
  d <- clustered_data(200, 25)
  x <- sqrt(d$w) * model.matrix(~ x + u, d)
  for (robust in c("huber", "mm", "mallows")) {
    fit <- suppressWarnings(keel(y ~ x + u, d, "ols", robust = robust, weights = w))
    weight <- unname(weights(fit, "robustness"))
    slope <- if (robust == "mm") 5 * weight - 4 * sqrt(weight) else weight == 1
    u <- if (robust == "mallows") weights(fit, "leverage") else 1
    bread <- solve(crossprod(x, u * slope * x))
    scores <- rowsum(x * u * weight * sqrt(d$w) * residuals(fit), d$g)
    expected <- unname(crossprod(scores %*% bread))
    expect_equal(errors_vcov(errors_fit(fit, "CR0", list(d$g))), expected)
    shrunk <- suppressWarnings(
      update(fit, method = "ridge", k = 1, control = keel_control(gram = "weighted"))
    )
    expect_equal(errors_vcov(errors_fit(shrunk, "CR0", list(d$g))), expected)
  }
})

test_that("Huber's CR2 has its weighted fit's jackknife residuals and degrees of freedom", {
  d <- clustered_data(150, 12)
  fit <- errors_fit(errors_ols(y ~ x + u, d, robust = "huber"), "CR2", list(d$g))
  x <- model.matrix(fit)
  weight <- unname(weights(fit, "robustness"))
  turn <- unname(solve(crossprod(x, (weight == 1) * x), crossprod(x, weight * x)))
  jackknife <- ref_errors(x, d$y, "CR3", d$g, weight)$vcov * 12 / 11
  expect_equal(errors_vcov(fit), turn %*% jackknife %*% t(turn), tolerance = 1e-6)
  expect_equal(errors_df(fit), apply(turn, 1, ref_errors(x, d$y, "CR2", d$g, weight)$eta))
  expect_equal(errors_contrast_df(fit, diag(3)), errors_df(fit))

  nested <- suppressWarnings(errors_ols(y ~ x + factor(g), d, robust = "huber"))
  expect_identical(which(!is.na(errors_df(errors_fit(nested, "CR2", list(d$g))))), 2L)
})

test_that("MM's errors are not spoilt by the cases that it rejects, however wild", {
  d <- withr::with_seed(3, data.frame(x = rnorm(100), y = rnorm(100)))
  d$y <- d$y + d$x
  clean <- errors_se(errors_fit(errors_ols(y ~ x, d[-(1:5), ], robust = "mm"), "HC2"))
  for (wild in c(12, 1e3, 1e12)) {
    d$x[1:5] <- wild
    fit <- suppressWarnings(errors_ols(y ~ x, d, robust = "mm"))
    expect_within_share(errors_se(errors_fit(fit, "HC2")), clean, if (wild > 100) 0.1 else 1)
  }
})
