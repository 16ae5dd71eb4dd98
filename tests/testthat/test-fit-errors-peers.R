test_that("CR2, its degrees of freedom and HTZ are clubSandwich's", {
  skip_if_not_installed("clubSandwich")
  d <- clustered_data(400, 17)
  for (formula in c(y ~ x + u + f, y ~ x + u + f + factor(g), y ~ x + u + f + factor(t))) {
    fit <- errors_fit(errors_ols(formula, d), "CR2", list(d$g))
    model <- lm(formula, d)
    covariance <- clubSandwich::vcovCR(model, d$g, "CR2")
    expect_equal(errors_vcov(fit)[2:5, 2:5], unname(as.matrix(covariance))[2:5, 2:5])
    expect_equal(errors_df(fit)[2:5], clubSandwich::coef_test(model, covariance, coefs = 2:5)$df)
    peer <- clubSandwich::Wald_test(
      model, clubSandwich::constrain_zero(3:5), covariance, test = "HTZ"
    )
    test <- errors_joint(fit, list(c(3, 4, 5)), "unshrunk")
    expect_equal(test$df, peer$df_denom)
    expect_equal(test$scale * errors_wald(fit, c(3, 4, 5)) / 3, peer$Fstat)
  }
})

test_that("the HC types and CR1 are sandwich's, on few rows and on many", {
  skip_if_not_installed("sandwich")
  for (n in c(60, 1e5)) {
    d <- clustered_data(n, n / 10)
    fit <- keel(y ~ x + u + f, d, "ols", weights = w)
    model <- lm(y ~ x + u + f, d, weights = w)
    for (type in paste0("HC", 0:3)) {
      expect_equal(errors_vcov(errors_fit(fit, type)), unname(sandwich::vcovHC(model, type)))
    }
    expect_equal(
      errors_vcov(errors_fit(fit, "CR1", list(d$g))), unname(sandwich::vcovCL(model, d$g, "HC1"))
    )
  }
})

test_that("CR1 leaves out of p the absorbed factors that are nested, as fixest does", {
  d <- clustered_data(20000, 50, 20)
  d$firm <- d$g * 100 + seq_len(nrow(d)) %% 7
  cases <- list(
    list(~firm, "g"), list(~ firm + t, "g"), list(~ firm + t, "t"), list(~t, "g"),
    list(~ firm + t, c("g", "t"))
  )
  fits <- lapply(cases, function(case) {
    fit <- keel(y ~ x + u, d, "ols", weights = w, absorb = case[[1]])
    lapply(c("CR0", "CR1"), function(type) errors_vcov(errors_fit(fit, type, d[case[[2]]])))
  })
  ratios <- vapply(fits[1:4], function(both) both[[2]][1] / both[[1]][1], 1)
  counts <- c(50, 50, 20, 50)
  expect_equal(ratios, counts / (counts - 1) * 19999 / (20000 - c(3, 22, 352, 22)))

  skip_if_not_installed("fixest")
  for (i in seq_along(cases)) {
    formula <- as.formula(paste("y ~ x + u |", deparse(cases[[i]][[1]][[2]])))
    peer <- fixest::feols(formula, d, weights = ~w, cluster = cases[[i]][[2]], fixef.tol = 1e-10)
    # By default fixest gives every term of two ways the factor of the way with fewer clusters.
    expected <- vcov(peer, ssc = fixest::ssc(cluster.df = "conventional"))
    expect_equal(c(fits[[i]][[2]]), c(expected), tolerance = 1e-7)
  }
})
