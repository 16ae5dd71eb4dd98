cars <- transform(mtcars, cyl = factor(cyl), gear = as.character(gear))

test_that("least squares predicts as lm() does, for one row or a few levels", {
  formula <- mpg ~ poly(wt, 2) + cyl * hp + gear + offset(log(disp))
  ref <- lm(formula, cars, weights = qsec, offset = drat)
  fit <- keel(formula, cars, "ols", weights = qsec, offset = drat)
  gap <- transform(cars[1:3, ], hp = c(1, NA, 3))
  for (new in list(cars[5, ], droplevels(cars[cars$cyl == 4, ]), gap)) {
    expect_equal(predict(fit, new), predict(ref, new))
    for (interval in c("confidence", "prediction")) {
      weights <- if (interval == "prediction") 2
      run <- function(x) predict(x, new, TRUE, interval = interval, level = 0.8, weights = weights)
      expect_close(run(fit), run(ref))
    }
  }
  expect_length(predict(keel(mpg ~ wt + cyl, cars), cars[0, ], se.fit = TRUE)$se.fit, 0)
})

test_that("without newdata, excluded rows are padded", {
  cars$wt[3] <- NA
  fit <- keel(mpg ~ wt + cyl, cars, "ols", na.action = na.exclude)
  ref <- lm(mpg ~ wt + cyl, cars, na.action = na.exclude)
  expect_equal(predict(fit, interval = "confidence"), predict(ref, interval = "confidence"))
  expect_close(
    predict(fit, type = "terms", se.fit = TRUE), predict(ref, type = "terms", se.fit = TRUE)
  )
  expect_close(residuals(fit, "partial"), residuals(ref, "partial"))
})

test_that("a shrunk fit's standard errors are those of its covariance, also when p > n", {
  for (p in c(4, 12)) {
    problem <- random_problem(21, n = 10, p = p)
    new <- random_problem(22, n = 3, p = p)$x
    fit <- keel_fit(problem$x, problem$y, "compound", k = 0.2, scale = "none")
    for (type in c("total", "sampling")) {
      x <- cbind(1, new)
      expect_close(
        predict(fit, new, se.fit = TRUE, vcov_type = type)[1:2],
        list(x %*% coef(fit), sqrt(rowSums((x %*% vcov(fit, type)) * x)))
      )
    }
  }
})

test_that("a matrix fit matches columns by name, or else by position", {
  fit <- keel_fit(as.matrix(hald[1:4]), hald$y)
  expect_close(predict(fit, hald[5:1]), fitted(fit))
  expect_close(predict(fit, unname(as.matrix(hald[1:4]))), fitted(fit))
  expect_close(predict(fit, c(7, 26, 6, 60)), fitted(fit)[1])
  expect_error(predict(fit, hald[2:5]), "`x1`", class = "keel_error_data")
  shifted <- keel_fit(hald[1:4], hald$y, offset = 1:13)
  expect_close(predict(shifted, hald, offset = 1:13), fitted(shifted))
  expect_error(predict(shifted, hald), "`offset`", class = "keel_error")
})

test_that("new data that do not match the fit are refused by name", {
  fit <- keel(mpg ~ wt + cyl, cars)
  refuse <- function(new, text) expect_error(predict(fit, new), text, class = "keel_error_data")
  refuse(data.frame(wt = 1, cyl = "5"), "`cyl`.*new level \"5\"")
  refuse(data.frame(wt = "1,5", cyl = "4"), "`wt`.*decimal commas")
  refuse(data.frame(wt = Inf, cyl = "4"), "`wt` must be finite")
  refuse(data.frame(cyl = "4"), "wt")
})

test_that("a prediction that needs a missing coefficient gets a warning, and others do not", {
  data <- transform(hald, sum = x1 + x2, flat = 1)
  fit <- keel(y ~ x1 + x2 + sum, data, "ols")
  expect_silent(predict(fit, data.frame(x1 = c(0.1, NA), x2 = 0.2, sum = 0.3)))
  broken <- data.frame(x1 = 1, x2 = 1, sum = 50, flat = 2)
  expect_warning(predict(fit, broken), "`sum`", class = "keel_warning_undetermined")
  expect_warning(predict(keel(y ~ x1 + flat, data), broken), "`flat`", class = "keel_warning")
})

test_that("terms, pred.var, scale and df are lm's", {
  new <- panel_data()[5:8, ]
  expect_all_as_lm(
    awkward_pairs(), predict(fit, new, type = "terms", terms = "g"),
    predict(fit, new, TRUE, type = "terms", terms = 2:1),
    predict(fit, new, type = "terms", interval = "prediction", weights = 1:4),
    predict(fit, new, interval = "prediction", pred.var = 1:4),
    predict(fit, new, TRUE, interval = "prediction", scale = 2, df = 5, weights = 2),
    predict(fit, new, interval = "confidence", scale = 2),
    skip = "zero"
  )
  saturated <- function(fit) predict(fit, hald, se.fit = TRUE, scale = 3)
  expect_equal(saturated(keel(y ~ ., hald[1:5, ], "ols")), saturated(lm(y ~ ., hald[1:5, ])))

  fit <- keel(y ~ ., hald)
  errors <- function(...) predict(fit, hald, TRUE, vcov_type = "sampling", ...)$se.fit
  expect_equal(errors(scale = 2 * sigma(fit)), 2 * errors())
  refuse <- function(text, ...) expect_error(predict(fit, hald, ...), text, class = "keel_error")
  refuse("`scale`", se.fit = TRUE, scale = 1)
  refuse("`x9`", type = "terms", terms = "x9")
  refuse("`pred.var`", interval = "prediction", pred.var = 1:2)
})

test_that("`rankdeficient` treats just the rows that break a relation, at any size", {
  withr::local_seed(1)
  for (n in c(40, 30000)) {
    # A sample of the rows misses the rare level, and so has a relation that the whole lacks.
    data <- data.frame(a = 1e6 + rnorm(n), b = rnorm(n) / 1e4, rare = 1:n == 7, y = rnorm(n))
    data$sum <- 3 + data$a + 1e4 * data$b
    new <- data[c(1:3, 7), ]
    new$sum[2] <- new$sum[2] + 0.01
    fit <- keel(y ~ a + b + rare + sum, data, "ols")
    expect_silent(predict(fit, data))
    expect_warning(plain <- predict(fit, new), "in row 2", class = "keel_warning_undetermined")
    blanked <- expect_silent(predict(fit, new, interval = "confidence", rankdeficient = "NA"))
    expect_equal(blanked[, "fit"], replace(plain, 2, NA))
    expect_equal(unname(rowSums(is.na(blanked))), c(0, 3, 0, 0))
    expect_warning(predict(fit, new, rankdeficient = "NAwarn"), class = "keel_warning")
    expect_warning(predict(fit, new[1, ], rankdeficient = "simple"), class = "keel_warning")
    expect_equal(attr(predict(fit, new, rankdeficient = "non-estim"), "non-estim"), c("2" = 2))
    expect_silent(predict(fit, new, tol = 0.1))
  }
  # Most of a large fit's rows are not read.
  fit$rows$x[[1]][7] <- NaN
  expect_error(fit_reduction(fit), class = "keel_error")
  expect_equal(predict(fit, new[1, ]), plain[1])
})
