# A shrunk fit's tests and intervals are those of its base estimate.

test_that("every estimator has least squares' tests and intervals beside its own estimate", {
  cars <- transform(mtcars, cyl = factor(cyl), w = 1:32)
  model <- lm(mpg ~ wt + hp + cyl, cars, weights = w)
  settings <- c(
    lapply(all_methods[-1], function(method) list(method = method)),
    list(
      list(free = ~cyl), list(components = 2), list(shrink_intercept = TRUE), list(target = 1),
      list(method = "ols", components = 3)
    )
  )
  for (setting in settings) {
    fit <- do.call(keel, c(list(formula(model), cars, weights = cars$w), setting))
    found <- summary(fit)
    expect_equal(found$unshrunk, coef(summary(model)))
    expect_equal(coef(found)[, 3:4], coef(summary(model))[, 3:4])
    expect_equal(coef(found)[, 1:2], coef(summary(fit, "total"))[, 1:2])
    expect_equal(summary(fit, "sampling")$unshrunk, found$unshrunk)
    expect_equal(unname(found$test_df), rep(27, 5))
    expect_equal(vcov(fit, "unshrunk"), vcov(model))
    expect_equal(confint(fit), confint(model))
    expect_equal(anova(fit)[["F value"]][1:3], drop1(model, test = "F")[["F value"]][-1])
    expect_equal(anova(fit, type = "sequential")[["Pr(>F)"]], anova(model)[["Pr(>F)"]])
    expect_equal(
      predict(fit, cars, interval = "confidence", vcov_type = "unshrunk"),
      predict(model, cars, interval = "confidence")
    )
  }
})

test_that("the base may be robust, or have absorbed factors", {
  for (robust in c("huber", "mm")) {
    fit <- keel(stack.loss ~ ., stackloss, robust = robust)
    expect_equal(summary(fit)$unshrunk, coef(summary(update(fit, method = "ols"))))
  }
  fit <- keel(mpg ~ wt + hp, mtcars, k = 1, absorb = ~ carb + am)
  model <- lm(mpg ~ wt + hp + factor(carb) + factor(am), mtcars)
  expect_equal(confint(fit), confint(model)[2:3, ])
  expect_equal(predict(fit, vcov_type = "unshrunk"), fitted(model))
  expect_error(anova(update(fit, . ~ wt, absorb = ~carb), fit), "`absorb`", class = "keel_error")
})

test_that("the other types give the tests of the shrunk estimate", {
  fit <- keel(Employed ~ ., longley)
  for (type in c("total", "sampling")) {
    errors <- sqrt(diag(vcov(fit, type)))
    expect_equal(coef(summary(fit, type))[, 4], 2 * pt(-abs(coef(fit) / errors), 9))
    expect_equal(confint(fit, vcov_type = type)[, 2], coef(fit) + qt(0.975, 9) * errors)
  }
})

test_that("what only shrinking can estimate keeps the total test, and is marked", {
  cars <- transform(mtcars, cyl = factor(cyl), both = hp + qsec)
  fit <- keel(mpg ~ wt + cyl + hp + qsec + both, cars, contrasts = "one_hot")
  model <- lm(mpg ~ wt + cyl + hp + qsec, cars)
  found <- summary(fit)
  expect_identical(names(which(!found$total_test)), "wt")
  expect_equal(coef(found)[-2, ], coef(summary(fit, "total"))[-2, ])
  expect_equal(found$unshrunk["wt", ], coef(summary(model))["wt", ])
  expect_true(all(is.na(found$unshrunk[-2, ])) && all(is.na(vcov(fit, "unshrunk")[-2, ])))
  expect_equal(confint(fit)[-2, ], confint(fit, vcov_type = "total")[-2, ])
  expect_equal(confint(fit)["wt", ], confint(model)["wt", ])
  expect_output(print(found), "no test of `(Intercept)`, `cyl4`", fixed = TRUE)
  # The differences between the levels can be estimated, though no level's coefficient can.
  tests <- anova(fit)
  expect_equal(tests["cyl", "Pr(>F)"], drop1(model, test = "F")["cyl", "Pr(>F)"])
  expect_equal(tests["both", "Pr(>F)"], coef(found)["both", 4])
  expect_match(attr(tests, "heading")[3], "no test of `hp`, `qsec` and `both`")

  wide <- keel(y ~ ., hald[1:4, ], k = 0.1)
  expect_equal(coef(summary(wide)), coef(summary(wide, "total")))
  expect_true(all(summary(wide)$total_test) && all(is.na(vcov(wide, "unshrunk"))))
  expect_output(print(summary(wide)), "no degrees of freedom left")
})

test_that("the printout says whose residual standard error it is", {
  expect_output(print(summary(keel(y ~ ., hald))), "error (least squares): 2.446", fixed = TRUE)
  expect_output(print(summary(keel(y ~ ., hald, "ols"))), "standard error: 2.446", fixed = TRUE)
})
