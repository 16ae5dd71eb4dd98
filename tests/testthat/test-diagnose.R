checks <- c(
  "collinearity", "form", "dependence", "spread", "cases", "masking", "outliers", "fragility"
)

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
  for (i in which(nzchar(found$advice))) {
    result <- suppressMessages(suppressWarnings(eval(str2lang(found$advice[i]), env)))
    if (found$severity[i] == "problem") expect_s3_class(result, "keel")
  }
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
  expect_identical(problem_kinds(advised(lm(y2 ~ x2, anscombe))), "form")
  expect_problem(advised(lm(y3 ~ x3, anscombe)), "outliers", "case 3,")
  exact <- data.frame(x = 1:8, y = c(0, 0, 9, 0, 0, 0, 0, 0))
  expect_match(advised(lm(y ~ x, exact))$finding[1], "case 3")
  expect_problem(advised(lm(y4 ~ x4, anscombe)), "cases", "case 8 determines `x4`.*only more data")
  expect_problem(advised(lm(Volume ~ ., trees)), "form", "`log\\(Volume\\)`.* need logarithms")
  expect_snapshot(diagnose(lm(stack.loss ~ ., stackloss)))

  skip_if_not_installed("robustbase")
  expect_problem(
    advised(lm(log.light ~ log.Te, robustbase::starsCYG)), "outliers", "11, 20, 30 and 34"
  )
  expect_problem(advised(lm(y ~ ., robustbase::wood)), "outliers", "4, 6, 8 and 19")
  hbk <- advised(lm(Y ~ ., robustbase::hbk))
  expect_problem(hbk, "outliers", "cases 1, 2, 3, 4, 5, 6, 7, 8, 9 and 10")
  expect_identical(hbk$severity[hbk$check == "masking"], "note")
  expect_match(finding_of(hbk, "cases"), "cases 11.* only because the outliers")
  mended <- eval(str2lang(hbk$advice[1]))
  expect_identical(unname(which(weights(mended, "robustness") < 0.1)), 1:10)
  expect_identical(severity_of(mended, "outliers"), "note")
  expect_problem(advised(update(mended, robust = "huber")), "outliers", "9 and 10")
})

test_that("a pair that acts together is found, and so is the one case that makes a curve", {
  skip_if_not_installed("car")
  found <- diagnose(lm(prestige ~ income + education, carData::Duncan))
  expect_match(found$finding[1], "minister and conductor")
  skip_if_not_installed("sandwich")
  data("PublicSchools", package = "sandwich", envir = environment())
  found <- advised(lm(Expenditure ~ Income + I(Income^2), PublicSchools))
  expect_identical(problem_kinds(found), "outliers")
  expect_match(found$finding[1], "Alaska.*`I\\(Income\\^2\\)` is no longer significant")
  expect_false("Alaska" %in% case.names(eval(str2lang(found$advice[1]))))
})

test_that("a robust fit that sets aside a quarter of the data is not sound", {
  withr::local_seed(1)
  data <- data.frame(x = rnorm(200), noisy = rep(0:1, c(130, 70)))
  data$y <- data$x + rnorm(200) + 12 * (seq_len(200) %in% sample(200, 50))
  found <- advised(keel(y ~ x, data, "ols", robust = "mm"))
  expect_problem(found, "outliers", "sets aside 50 cases \\(25%\\)")
  expect_identical(found$advice[1], "")
  data$y <- data$x + rnorm(200) * (1 + 30 * data$noisy)
  fit <- suppressWarnings(keel(y ~ x + noisy, data, "ols", robust = "mm", vcov = "HC2"))
  found <- advised(fit)
  expect_problem(found, "outliers", "only part of the data")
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
  expect_match(finding_of(found, "cases"), paste("case 7[.] .*", moved(7)))
  expect_problem(found, "outliers", "sets aside cases? 7")

  # Without its allowances, the chance is the F test's, times the number of sets.
  screen <- screen_cases(as_keel(model))
  test <- anova(model, update(model, . ~ . + diag(48)[, c(3, 7)]))
  expect_equal(
    set_evidence(screen, c(3, 7))$chance + sum(log_allowance(screen, c(3, 7))),
    log(test$`Pr(>F)`[2] * choose(48, 2))
  )
  expect_equal(set_evidence(screen, 7)$chance, case_chances(screen, 7))
  expect_equal(mean(exp(log_allowance(screen, 1:48))), 1)

  # The F test's tail is right on both sides of where its series takes over.
  for (share in c(0.99, 0.9, 0.8, 0.5)) {
    exact <- pf((1 / share - 1) * 2000 / 6, 6, 2000, lower.tail = FALSE, log.p = TRUE)
    expect_equal(log_f_tail(share, 6, 2000), exact, tolerance = 1e-4)
  }
})

test_that("a slope that rests on a few cases is named, and one that is only weak is not", {
  withr::local_seed(2)
  data <- data.frame(x = c(rnorm(98), 9, 10), y = c(rnorm(98), 6, 7))
  found <- advised(lm(y ~ x, data))
  expect_match(found$finding[1], "cases 99 and 100.*`x` is no longer significant")
  expect_match(finding_of(found, "fragility"), "cases 99 and 100, `x` is no longer")
  data <- data[1:98, ]
  data$y <- with(data, residuals(lm(y ~ x)) + 2.3 * sd(y) / sd(x) / sqrt(97) * x)
  expect_identical(severity_of(lm(y ~ x, data), "fragility"), "fine")
})

test_that("an unequal spread is named, unless the weights or the errors account for it", {
  withr::local_seed(3)
  data <- data.frame(x = runif(300, 1, 10))
  data$y <- data$x * (1 + rnorm(300))
  model <- lm(y ~ x, data)
  found <- advised(model)
  expect_identical(problem_kinds(found), "spread")
  expect_problem(found, "spread", "times as large where `x` is high as where it is low")
  expect_identical(found$advice[1], "as_keel(model, vcov = \"HC2\")")
  expect_problem(advised(lm(y ~ I(-x), data)), "spread", "is low as where it is high")
  expect_identical(severity_of(update(model, weights = 1 / x^2), "spread"), "fine")
  expect_match(finding_of(diagnose(as_keel(model, vcov = "HC3")), "spread"), "HC3 errors allow")
})

test_that("collinearity is seen within a term, but not in powers and products", {
  x <- as.matrix(longley[1:6])
  expect_problem(advised(lm(longley$Employed ~ x)), "collinearity", "`xGNP`.* 1,800 times")
  blends <- keel(y ~ scheffe(x1, x2, x3, x4, order = "quadratic"), lubricant, "ols")
  expect_identical(severity_of(blends, "collinearity"), "problem")
  cars <- transform(mtcars, square = qsec^2)
  powers <- c(
    mpg ~ qsec + I(qsec^2), mpg ~ qsec * drat, mpg ~ poly(qsec, 3, raw = TRUE), mpg ~ qsec + square
  )
  for (formula in powers) {
    expect_identical(severity_of(lm(formula, cars), "collinearity"), "fine")
  }
  expect_identical(severity_of(lm(y ~ . + I(x1^2), hald), "collinearity"), "problem")
})

test_that("collinearity says what the data determine, and advises ridge only where it helps", {
  withr::local_seed(4)
  data <- data.frame(a = rnorm(80))
  data$b <- 2 * data$a + rnorm(80, sd = 0.02)
  data$y <- data$a + data$b + rnorm(80)
  model <- lm(y ~ a + b, data)
  text <- finding_of(diagnose(model), "collinearity")
  sum <- sub(".*with weights ", "", text)
  numbers <- as.numeric(regmatches(sum, gregexpr("[0-9]+([.][0-9]+)?", sum))[[1]])
  weights <- numbers[1:2][order(order(sapply(c("`a`", "`b`"), regexpr, text)))]
  expect_equal(weights[2] / weights[1], 2, tolerance = 0.01)
  expect_equal(numbers[3], signif(sum(weights * coef(model)[-1]), 3))
  expect_equal(numbers[4], signif(sqrt(c(weights %*% vcov(model)[-1, -1] %*% weights)), 2))
  expect_match(text, "adds no evidence")
  expect_match(diagnose(lm(y ~ ., hald))$advice[1], "method = \"ridge\"")
  expect_identical(diagnose(lm(Employed ~ ., longley))$advice[1], "")
})

test_that("shrinking is judged by refits without each case, which choose k again", {
  ratio <- function(formula, data) {
    errors <- sapply(seq_len(nrow(data)), function(i) {
      fits <- list(keel(formula, data[-i, ]), lm(formula, data[-i, ]))
      data[[all.vars(formula)[1]]][i] - sapply(fits, predict, data[i, ])
    })
    signif(100 * abs(sum(errors[1, ]^2) / sum(errors[2, ]^2) - 1), 2)
  }
  found <- advised(keel(y ~ ., hald))
  expect_match(finding_of(found, "shrinkage"), paste0("lowers.* by ", ratio(y ~ ., hald), "%"))
  expect_identical(found$severity[found$check == "collinearity"], "note")
  found <- diagnose(keel(Employed ~ ., longley))
  expect_match(
    finding_of(found, "shrinkage"), paste0("raises.* by ", ratio(Employed ~ ., longley), "%")
  )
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
  expect_identical(skipped(update(fit, absorb = ~g)), character())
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

test_that("advice runs when the data are out of sight or gone, or keel is not attached", {
  ridge <- coef(keel(y ~ ., hald))
  gone <- hald
  model <- lm(y ~ ., gone)
  expect_identical(diagnose(model)$advice[1], "update(as_keel(model), method = \"ridge\")")
  bare <- list2env(list(model = model), parent = asNamespace("stats"))
  parent.env(bare) <- list2env(list(update = update), parent = baseenv())
  expect_match(evalq(keel::diagnose(model), bare)$advice[1], "keel::as_keel(model)", fixed = TRUE)
  gone$y <- rev(gone$y)
  expect_equal(coef(eval(str2lang(diagnose(model)$advice[1]))), ridge)
  rm(gone)
  found <- diagnose(model)
  expect_equal(coef(eval(str2lang(found$advice[1]))), ridge)
  expect_match(finding_of(found, "dependence"), "could not be sought")
  expect_output(print(found), "by the checks that could run")
  model <- (function(data) lm(y ~ ., data))(hald)
  expect_equal(coef(eval(str2lang(diagnose(model)$advice[1]))), ridge)

  gone <- trees
  model <- lm(Volume ~ sqrt(Girth) + Height, gone)
  rm(gone)
  found <- diagnose(model)
  expect_problem(found, "form", "No call can mend this fit, since its data are gone")
  expect_identical(found$advice[1], "")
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
  expect_problem(found, "outliers", "about 12 cases.* the worst being 50[01]")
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
