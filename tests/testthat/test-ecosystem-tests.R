test_that("lmtest gives lm's tests, and a shrunk fit's own", {
  skip_if_not_installed("lmtest")
  skip_if_not_installed("sandwich")
  pair <- ols_pair(weights = w)
  expect_as_lm(pair, lmtest::coeftest)
  expect_as_lm(pair, lmtest::coefci)
  expect_as_lm(pair, function(fit) lmtest::coeftest(fit, sandwich::vcovHC, type = "HC1"))

  wide <- random_problem(1, n = 8, p = 12)
  for (fit in list(keel(y ~ ., hald, "liu"), keel_fit(wide$x, wide$y, k = 0.5))) {
    expect_close(lmtest::coeftest(fit), coef(summary(fit)))
    expect_close(lmtest::coefci(fit), confint(fit))
  }
})

test_that("car gives lm's tables", {
  skip_if_not_installed("car")
  pair <- ols_pair(y ~ x1 * size + x2, weights = w)
  expect_as_lm(pair, function(fit) car::linearHypothesis(fit, c("x1 = x2", "sizelarge = 1")))
  expect_as_lm(pair, function(fit) {
    car::linearHypothesis(fit, "x1", test = "Chisq", vcov. = 2 * vcov(fit))
  })
  expect_as_lm(pair, car::Anova)
  expect_as_lm(pair, function(fit) car::Anova(fit, type = 3))
  expect_as_lm(ols_pair(y ~ x1 + x2 + size), car::vif)
  expect_error(car::Anova(pair$keel, white.adjust = TRUE), "vcovHC", class = "keel_error")
})

test_that("car tests a shrunk fit's base estimate, and gives its own VIFs", {
  skip_if_not_installed("car")
  fit <- keel(y ~ x1 + x2 + size, mixed_data(), k = 0.2)
  contrast <- c(0, 1, -1, 0, 0)
  base <- lm(y ~ x1 + x2 + size, mixed_data())
  f <- (sum(contrast * coef(base)) - 1)^2 / drop(contrast %*% vcov(base) %*% contrast)
  test <- car::linearHypothesis(fit, "x1 - x2 = 1")
  expect_close(test[2, c("F", "Pr(>F)")], c(f, pf(f, 1, 115, lower.tail = FALSE)))
  expect_close(car::Anova(fit)$F[1:3], anova(fit)$F[1:3])

  a <- cor(hald[1:4])
  inverse <- solve(a + diag(0.2, 4))
  expect_equal(car::vif(keel(y ~ ., hald, k = 0.2)), diag(inverse %*% a %*% inverse))
})
