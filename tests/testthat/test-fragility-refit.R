without <- function(data, found) data[!row.names(data) %in% found$cases[[1]], ]

test_that("each set is checked by the fit to the data without it", {
  data <- rbind(LifeCycleSavings, gap = NA)
  w <- seq(1, 2, length.out = 51)
  fitters <- list(
    function(data) keel(sr ~ pop15 + pop75 + ddpi, data),
    function(data) keel(sr ~ pop15 + pop75 + ddpi, data, "liu", vcov = "HC1"),
    function(data) keel(sr ~ pop15 + pop75 + ddpi, data, robust = "mm"),
    function(data) lm(sr ~ pop75 * I(pop15 - mean(pop15, na.rm = TRUE)), data, subset = dpi > 130),
    function(data) {
      w <- w[match(row.names(data), c(row.names(LifeCycleSavings), "gap"))]
      keel(sr ~ pop75 * scale(ddpi), data, weights = w)
    }
  )
  for (fit_to in fitters) {
    found <- fragility(fit_to(data), "pop75", search = "heuristic")
    refit <- coef(fit_to(without(data, found)))[["pop75"]]
    expect_close(found$refit_estimate, refit, 1e-6)
    expect_identical(found$confirmed, refit * found$estimate <= 0)
  }
  ridge <- keel(stack.loss ~ ., stackloss)
  found <- fragility(ridge, "Acid.Conc.")
  expect_lt(coef(update(ridge, data = without(stackloss, found)))[["Acid.Conc."]], 0)
  expect_false(found$confirmed)
})

test_that("a shrunk fit's factor is coded again if its first level is deleted", {
  fit <- keel(mpg ~ wt + factor(gear), mtcars, k = 0.5)
  rest <- refitter(fit)(which(mtcars$gear == 3), errors = FALSE)
  expect_equal(coef(rest), coef(update(fit, data = mtcars[mtcars$gear != 3, ])))
})

test_that("deletion by refits equals enumeration by refits", {
  fitters <- list(
    function(data) keel(y ~ x + u, data),
    function(data) keel(y ~ x + u, data, "liu"),
    function(data) keel(y ~ x * scale(u), data, "ols", vcov = "HC1")
  )
  expect_no_faults(seeds(6), function(seed) {
    data <- fragile_problem(seed, n = 8)$data
    fit_to <- fitters[[1 + seed %% 3]]
    tests <- ref_summary_refitter(fit_to, data, "x")
    refit <- remembered(function(rows) {
      test <- tests(rows)
      own <- if (!is.null(test)) coef(summary(fit_to(data[!1:8 %in% rows, ])))["x", 1:2]
      if (!is.null(test)) unname(c(own, test[c(3, 1, 2)]))
    })
    units <- case_units(rep(1, 8))
    fragility_faults(fit_to(data), "x", refit, units, level = 0.7, deletion = "refit")
  })
})

test_that("it confirms a set of cases or clusters where there are too many to try", {
  fit <- keel(mpg ~ wt + hp + disp + qsec, mtcars)
  found <- fragility(fit, "disp", search = "heuristic", deletion = "refit")
  expect_gte(coef(update(fit, data = without(mtcars, found)))[["disp"]], 0)
  expect_identical(c(found$lower, found$new_estimate), c(1, found$refit_estimate))

  fit <- keel(weight ~ Time + Diet, ChickWeight, robust = "huber")
  found <- fragility(fit, "Diet2", cluster = ~Chick, search = "heuristic", deletion = "refit")
  expect_lte(coef(update(fit, subset = !Chick %in% found$cases[[1]]))[["Diet2"]], 0)
  expect_true(found$confirmed)

  model <- lm(stack.loss ~ ., stackloss)
  expect_equal(fragility(model, deletion = "refit"), fragility(model), ignore_attr = "deletion")
})

test_that("columns that must be made again need the data, and other fits do not", {
  data <- LifeCycleSavings
  curved <- lm(sr ~ poly(pop75, 2), data)
  ridge <- keel(sr ~ log(pop75) + ddpi, data)
  data$sr <- rev(data$sr)
  expect_identical(fragility(curved, 3)$confirmed, NA)
  rm(data)
  found <- fragility(curved, 3)
  expect_identical(list(found$refit_estimate, found$confirmed), list(NA_real_, NA))
  expect_match(fragility_sentences(found), "the data are gone")
  expect_error(fragility(curved, 3, deletion = "refit"), "poly", class = "keel_error_data")
  expect_false(is.na(fragility(ridge, "ddpi", search = "heuristic")$confirmed))
})

test_that("the sentence says what was held, and what a refit gives", {
  ridge <- keel(stack.loss ~ ., stackloss)
  expect_snapshot({
    fragility(ridge, "Acid.Conc.")
    fragility(ridge, "Acid.Conc.", deletion = "refit")
    fragility(ridge, "Water.Temp", "significance")
    fragility(lm(sr ~ poly(pop75, 2), LifeCycleSavings), 3)
  })
})
