awkward_data <- function() {
  data <- grouped_data(3, n = 60)
  data$x2[c(4, 9)] <- NA
  data$w[c(2, 30)] <- 0
  data$text <- as.character(rep_len(c(1, 2, 10), 60))
  data$flag <- data$shift > 0.5
  row.names(data) <- paste0("r", 1:60)
  data
}

test_that("an lm keeps its weights, offset, subset, contrasts and na.action", {
  data <- awkward_data()
  model <- lm(
    y ~ poly(x1, 2) + x2 * h + g + text + flag + offset(x3 / 9), data,
    weights = w, offset = shift, subset = g != "2", na.action = na.exclude,
    contrasts = list(h = "contr.sum", g = contr.helmert(4))
  )
  new <- data[data$g != "2", ]
  data <- NULL
  fit <- expect_silent(as_keel(model))
  for (part in list(coef, vcov, residuals, fitted, weights, nobs, model.matrix)) {
    expect_equal(part(fit), part(model))
  }
  expect_equal(hatvalues(fit)[names(hatvalues(model))], hatvalues(model))
  expect_equal(predict(fit, new), predict(model, new))
  expect_identical(as_keel(fit), fit)
})

test_that("the contrasts are those in force when the lm was fitted", {
  model <- withr::with_options(
    list(contrasts = c("contr.sum", "contr.poly")), aov(breaks ~ wool * tension, warpbreaks)
  )
  expect_equal(coef(as_keel(model)), coef(model))
})

test_that("the call can be updated", {
  model <- lm(y ~ x1 + x2, hald, weights = x3, subset = -1, x = TRUE, method = "qr")
  expect_equal(
    coef(update(as_keel(model), method = "liu")),
    coef(keel(y ~ x1 + x2, hald, "liu", weights = x3, subset = -1))
  )
})

test_that("an lm with no frame is used only while its data give the same fit", {
  data <- original <- awkward_data()
  model <- lm(y ~ x1 + x2 + h, data, weights = w, offset = shift, model = FALSE)
  expect_equal(coef(as_keel(model)), coef(model))
  changes <- list(
    transform(original, x1 = 2 * x1), transform(original, y = y + 1e-6 * (g == "1")),
    transform(original, w = rev(w)), transform(original, shift = 0), original[-1, ],
    original[60:1, ], NULL
  )
  for (data in changes) {
    expect_error(as_keel(model), "as they were", class = "keel_error_data")
  }
  model <- lm(Employed ~ ., longley, model = FALSE)
  expect_equal(coef(as_keel(model)), coef(model))
})

test_that("only least squares of one response is accepted", {
  refuse <- function(model) {
    expect_error(case_influence(model), "`fit` must be a least", class = "keel_error_unsupported")
  }
  model <- lm(y ~ x1 + x2, hald)
  refuse(glm(y ~ x1, data = hald))
  expect_error(fragility(lm(cbind(y, x4) ~ x1, hald)), "Pick one", class = "keel_error_unsupported")
  refuse(structure(list(), class = "lm"))
  class(model) <- c("annotated", "lm")
  expect_equal(coef(as_keel(model)), coef(model))
  model$coefficients <- 0.99 * model$coefficients
  model$residuals <- hald$y - drop(model.matrix(model) %*% model$coefficients)
  refuse(model)
  skip_if_not_installed("MASS")
  refuse(MASS::rlm(y ~ x1, hald))
})

test_that("a difference in the aliased columns is reported", {
  data <- transform(hald, copy = x1 + x2, near = x1 + 1e-9 * x3)
  expect_equal(coef(expect_silent(as_keel(lm(y ~ x1 + x2 + copy, data))))[["copy"]], NA_real_)
  expect_warning(as_keel(lm(y ~ x1 + near, data)), "keeps `near`", class = "keel_warning_aliased")
  data$copy <- data$x1 / 3 + data$x2 / 7
  expect_warning(
    as_keel(lm(y ~ x1 + x2 + copy, data, tol = 0)), "drops `copy`", class = "keel_warning_aliased"
  )
})

test_that("every function that takes a fit takes an lm", {
  model <- lm(y ~ x1 + x2 + x4, hald)
  fit <- keel(y ~ x1 + x2 + x4, hald, "ols")
  exports <- mget(getNamespaceExports("keel"), asNamespace("keel"))
  takers <- Filter(function(f) is.function(f) && identical(names(formals(f))[1], "fit"), exports)
  more <- list(
    restriction_influence = list(drop = diag(13)[, 1]), cluster_influence = list(1:13 %% 4)
  )
  outcome <- function(name, fit) {
    tryCatch(do.call(name, c(list(fit), more[[name]])), keel_error = conditionMessage)
  }
  expect_gt(length(takers), 8)
  for (name in setdiff(names(takers), "diagnose")) {
    expect_equal(outcome(name, model), outcome(name, fit), label = name)
  }
  ridge <- update(fit, . ~ . + x3, method = "ridge")
  expect_equal(compare_fits(a = model, ridge), compare_fits(a = fit, ridge))
  expect_equal(anova(ridge, model), anova(ridge, fit))
})
