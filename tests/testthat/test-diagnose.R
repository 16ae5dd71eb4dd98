checks <- c("collinearity", "cases", "masking", "outliers", "fragility")

finding_of <- function(found, check) {
  found$finding[found$check == check]
}

severity_of <- function(fit, check) {
  found <- diagnose(fit)
  found$severity[found$check == check]
}

# Diagnoses `model`, and runs each piece of advice where the caller would.
advised <- function(model, env = parent.frame()) {
  found <- eval(call("diagnose", substitute(model)), env)
  withr::local_pdf(NULL)
  for (advice in found$advice[nzchar(found$advice)]) {
    expect_error(capture.output(print(suppressMessages(eval(str2lang(advice), env)))), NA)
  }
  expect_true(all(nzchar(found$advice[found$severity == "problem"])))
  expect_false(is.unsorted(match(found$severity, c("problem", "note", "fine"))))
  expect_setequal(setdiff(found$check, "shrinkage"), checks)
  found
}

expect_problem <- function(found, check, text) {
  expect_identical(found$severity[found$check == check], "problem")
  expect_match(finding_of(found, check), text)
}

test_that("the trouble in the textbook's data sets is found, and the advice runs", {
  expect_problem(advised(lm(Employed ~ ., longley)), "collinearity", "`GNP`.* 1,800 times")
  expect_problem(advised(lm(y ~ ., masking)), "masking", "cases 2 and 5 have 14 times")
  expect_problem(advised(lm(stack.loss ~ ., stackloss)), "outliers", "cases 1, 3, 4 and 21[.]")
  expect_false("problem" %in% advised(lm(y1 ~ x1, anscombe))$severity)
  expect_problem(advised(lm(y2 ~ x2, anscombe)), "cases", "curve")
  expect_problem(advised(lm(y3 ~ x3, anscombe)), "cases", "predict case 3[.]")
  expect_problem(advised(lm(y4 ~ x4, anscombe)), "cases", "case 8 determines `x4`")
  expect_snapshot(diagnose(lm(stack.loss ~ ., stackloss)))

  skip_if_not_installed("robustbase")
  stars <- advised(lm(log.light ~ log.Te, robustbase::starsCYG))
  hbk <- advised(lm(Y ~ ., robustbase::hbk))
  for (check in c("outliers", "masking")) {
    expect_problem(stars, check, "11, 20, 30 and 34")
    expect_problem(hbk, check, "cases 1, 2, 3, 4, 5, 6, 7, 8, 9 and 10")
  }
  expect_no_match(finding_of(stars, "cases"), "curve")
  expect_match(finding_of(hbk, "cases"), "cases 11 and 12 only because the outliers")
  expect_match(hbk$advice[hbk$check == "outliers"], "robust = \"mm\"")
  fit <- keel(Y ~ ., robustbase::hbk, "ols", robust = "huber")
  expect_problem(advised(fit), "outliers", "9 and 10")
  expect_identical(severity_of(update(fit, robust = "mm"), "outliers"), "note")
})

test_that("the figures in the findings are those of literal refits", {
  data <- grouped_data(1)
  data$y[7] <- data$y[7] + 12 / sqrt(data$w[7])
  model <- lm(y ~ x1 + g, data, weights = w)
  moved <- function(set) {
    without <- lm(y ~ x1 + g, data[-set, ], weights = w)
    change <- sqrt(sum(data$w * (fitted(model) - predict(without, data))^2))
    paste("by", signif(change / sigma(without), 2), "standard errors")
  }
  found <- diagnose(model)
  expect_problem(found, "cases", paste("case 7[.] .*", moved(7)))
  expect_problem(found, "outliers", paste("cases 7, 10 and 37[.] .*", moved(c(7, 10, 37))))

  # Without its allowances, the chance is the F test's, times the number of sets.
  screen <- screen_cases(as_keel(model))
  test <- anova(model, update(model, . ~ . + diag(48)[, c(3, 7)]))
  expect_equal(
    set_evidence(screen, c(3, 7))$chance + sum(log_allowance(screen, c(3, 7))),
    log(test$`Pr(>F)`[2] * choose(48, 2))
  )
  expect_equal(set_evidence(screen, 7)$chance, case_chances(screen, 7))
  expect_equal(mean(exp(log_allowance(screen, 1:48))), 1)
})

test_that("a slope that rests on a few cases is a problem, and one that is weak is a note", {
  withr::local_seed(2)
  data <- data.frame(x = c(rnorm(98), 9, 10), y = c(rnorm(98), 6, 7))
  expect_problem(advised(lm(y ~ x, data)), "fragility", "cases 99 and 100, `x` is no longer")
  data <- data[1:98, ]
  data$y <- with(data, residuals(lm(y ~ x)) + 2.3 * sd(y) / sd(x) / sqrt(97) * x)
  expect_identical(severity_of(lm(y ~ x, data), "fragility"), "note")
  expect_identical(severity_of(lm(y + x ~ x, data), "fragility"), "fine")
})

test_that("an unequal spread is named, unless the weights account for it", {
  withr::local_seed(3)
  data <- data.frame(x = runif(300, 1, 10))
  data$y <- data$x * (5 + rnorm(300))
  model <- lm(y ~ x, data)
  expect_problem(advised(model), "cases", "times as large at high fitted values")
  expect_problem(advised(lm(-y ~ x, data)), "cases", "times as large at low fitted values")
  expect_identical(severity_of(update(model, weights = 1 / x^2), "cases"), "fine")
  expect_match(finding_of(diagnose(lm(weight ~ Time * Diet, ChickWeight)), "outliers"), "form")
})

test_that("collinearity is seen within a term, and put down to powers where it may be theirs", {
  x <- as.matrix(longley[1:6])
  expect_problem(advised(lm(longley$Employed ~ x)), "collinearity", "`xGNP`.* 1,800 times")
  blends <- keel(y ~ scheffe(x1, x2, x3, x4, order = "quadratic"), lubricant, "ols")
  expect_identical(severity_of(blends, "collinearity"), "problem")
  expect_problem(advised(lm(mpg ~ wt + I(wt^2), mtcars)), "collinearity", "Centring")
  expect_no_match(finding_of(diagnose(lm(y ~ . + I(x1^2), hald)), "collinearity"), "Centring")
})

test_that("shrinking is judged by the error in predicting a left-out case", {
  helped <- keel(y ~ ., hald)
  errors <- compare_fits(helped, lm(y ~ ., hald))$loo
  found <- advised(helped)
  gain <- signif(100 * (1 - errors[1] / errors[2]), 2)
  expect_match(finding_of(found, "shrinkage"), paste0("lowers.* by ", gain, "%"))
  expect_identical(found$severity[found$check == "collinearity"], "note")
  expect_problem(advised(keel(y ~ ., hald, k = 5)), "shrinkage", "raises")
  expect_problem(advised(keel(y ~ ., hald, free = ~ x2 + x4)), "collinearity", "`x4`")
  expect_false("shrinkage" %in% diagnose(lm(y ~ ., hald))$check)
})

test_that("a lone case in a level is a note, and an aliased column a problem", {
  data <- grouped_data(3)
  data$g <- replace(as.character(data$g), 5, "lone")
  for (fit in list(lm(y ~ x1 + g, data), keel(y ~ x1, data, absorb = ~g))) {
    expect_match(finding_of(advised(fit), "cases"), "case 5 determines a level")
    expect_identical(severity_of(fit, "cases"), "note")
  }
  expect_problem(advised(lm(y ~ x1 + I(2 * x1), data)), "collinearity", "`I\\(2 \\* x1\\)`")
})

test_that("every kind of fit is checked, or told what was left out", {
  data <- grouped_data(4)
  data$x1[2] <- NA
  data$w[3] <- 0
  data$y[9] <- data$y[9] + 40
  skipped <- function(fit) {
    found <- advised(fit)
    if (!"cases" %in% found$check[startsWith(found$finding, "Not checked")]) {
      expect_match(finding_of(found, "cases"), "case 9\\b")
    }
    sort(found$check[startsWith(found$finding, "Not checked")])
  }
  fit <- keel(y ~ x1 + x2 + g, data, weights = w, offset = shift, na.action = na.exclude)
  for (method in all_methods) {
    expect_identical(skipped(update(fit, method = method)), character())
  }
  for (case in spectral_cases()) {
    expect_identical(skipped(do.call(update, c(list(fit), case$arguments))), character())
  }
  expect_identical(skipped(update(fit, k = "loo", free = ~g)), character())
  penalties <- keel_control(penalty_factor = c(x1 = 3, x2 = 0))
  other <- update(fit, method = "kibria_lukman", control = penalties)
  expect_identical(skipped(other), character())
  expect_identical(skipped(update(fit, robust = "mallows")), character())
  expect_identical(skipped(update(fit, absorb = ~g)), "outliers")
  expect_identical(skipped(keel_fit(as.matrix(data[c("x2", "x3")]), data$y)), character())
  by_rows <- sort(checks[-1])
  expect_identical(skipped(keel_chunked(y ~ x2 + x3, split(data, data$h))), by_rows)
  expect_identical(skipped(keel(y ~ x2, data, control = keel_control(base = 1:2))), by_rows)
  expect_identical(skipped(lm(I(0.1 * x2 + 3) ~ x2, data)), by_rows)
  expect_match(finding_of(diagnose(lm(shift > 0.8 ~ x2, data)), "outliers"), "responses are equal")

  wide <- random_problem(5, n = 20, p = 40)
  found <- advised(keel_fit(wide$x, wide$y, k = 0.5))
  expect_match(finding_of(found, "collinearity"), "41 coefficients for 20 cases")
  expect_no_match(finding_of(found, "cases"), "Not checked")
  expect_output(print(found), "by the checks that could run")
})

test_that("advice runs when the data are gone, or keel is not attached", {
  gone <- longley
  model <- lm(Employed ~ ., gone)
  expect_identical(diagnose(model)$advice[1], "update(as_keel(model), method = \"ridge\")")
  bare <- list2env(list(model = model), parent = baseenv())
  expect_identical(evalq(keel::diagnose(model), bare)$advice[1], "keel::collinearity(model)")
  rm(gone)
  expect_identical(advised(model)$advice[1], "collinearity(model)")
  model <- (function(data) lm(Employed ~ ., data))(longley)
  expect_identical(advised(model)$advice[1], "collinearity(model)")
})

test_that("on large data a small masked cluster is found, and the shortcuts are named", {
  withr::local_seed(6)
  x <- matrix(rnorm(6e4 * 8), ncol = 8)
  y <- drop(x %*% rep(0.1, 8)) + rnorm(6e4)
  state <- .Random.seed
  found <- diagnose(keel_fit(x, y, "ols"))
  expect_identical(.Random.seed, state)
  expect_false("problem" %in% found$severity)
  expect_match(finding_of(found, "outliers"), "a sample of")
  expect_match(finding_of(found, "masking"), "among the")
  x[5001:5012, 1] <- 500
  y[5001:5012] <- rnorm(12)
  found <- diagnose(keel_fit(x, y, "ols"))
  expect_problem(found, "outliers", "cases 50[01].* more")
})

test_that("clean data have a problem at most one time in ten", {
  withr::local_seed(7)
  settings <- clean_settings(c(12, 20, 50, 200))
  problems <- lapply(sample(nrow(settings), 150), function(i) {
    problems_of(suppressWarnings(do.call(clean_fit, settings[i, ])))
  })
  expect_lte(mean(lengths(problems) > 0), 0.1)
})

test_that("a hidden pair that shrinking has tamed still gets a note", {
  found <- diagnose(keel(y ~ ., masking))
  expect_identical(found$severity[found$check == "masking"], "note")
  expect_match(finding_of(found, "masking"), "cases 2 and 5")
})
