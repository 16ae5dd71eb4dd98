data <- mixed_data(2, 60)

# Wald's F for some of the coefficients, by the book.
wald_f <- function(fit, chosen, type = "total") {
  b <- coef(if (type == "unshrunk") update(fit, method = "ols") else fit)[chosen]
  drop(b %*% solve(vcov(fit, type)[chosen, chosen], b)) / length(b)
}

test_that("least squares gives lm's table", {
  data$twice <- 2 * data$x1
  data$w[4] <- 0
  formulas <- list(
    y ~ x1 * size + x2, y ~ x1 + twice + poly(x2, 2),
    log(y + 50) ~ 0 + text + x1 + offset(shift), y ~ 1
  )
  for (formula in formulas) {
    environment(formula) <- environment()
    fit <- keel(formula, data, "ols", weights = w)
    expect_equal(anova(fit), anova(lm(formula, data, weights = w)))
  }
  longley <- longley_original()
  expect_equal(anova(keel(Employed ~ ., longley, "ols")), anova(lm(Employed ~ ., longley)))
  expect_equal(
    anova(keel_chunked(y ~ x1 * text, cut_rows(data, 4), method = "ols")),
    anova(lm(y ~ x1 * text, data))
  )
})

test_that("nested least-squares fits compare as lm's do", {
  formulas <- list(y ~ x1, y ~ x1 + size, y ~ x1 * size + x2)
  fits <- lapply(formulas, keel, data, "ols")
  peers <- lapply(formulas, lm, data)
  expect_equal(do.call(anova, fits), do.call(anova, peers))
  expect_equal(
    anova(fits[[3]], peers[[1]], test = "Chisq"), anova(peers[[3]], peers[[1]], test = "Chisq")
  )
})

test_that("a shrunk fit's terms get Wald tests", {
  for (method in all_methods) {
    for (type in c("total", "sampling")) {
      fit <- do.call(keel, c(list(y ~ x1 + size + x2, data, scale = "none"), constants_for(method)))
      f <- vapply(list(2, 3:4, 5), wald_f, 1, fit = fit, type = type)
      table <- anova(fit, type = "marginal", vcov_type = type)
      expect_close(table[1:3, "F value"], f)
      expect_close(table[1:3, "Pr(>F)"], pf(f, c(1, 2, 1), 55, lower.tail = FALSE))
      joint <- c(4 * wald_f(fit, 2:5, type), 3 * wald_f(fit, 3:5, type), f[3], 0)
      table <- anova(fit, type = "sequential", vcov_type = type)
      expect_close(table[1:3, "F value"], -diff(joint) / c(1, 2, 1))
    }
  }
})

test_that("tests hold with more columns than cases, and in extreme units", {
  problem <- random_problem(3, n = 8, p = 12)
  fit <- keel_fit(problem$x, problem$y, k = 0.5)
  expect_close(anova(fit)[1:12, "Pr(>F)"], coef(summary(fit))[-1, 4])
  expect_equal(sum(anova(fit, type = "sequential", vcov_type = "sampling")$Df[1:12]), 7)
  far <- transform(data, y = y * 1e160, x1 = x1 * 1e10)
  expect_close(anova(keel(y ~ x1 + size, far, k = 1))$F, anova(keel(y ~ x1 + size, data, k = 1))$F)
})

test_that("nested shrunk fits are compared in the larger", {
  large <- keel(y ~ x1 + size + x2, data)
  small <- update(large, . ~ x1)
  table <- anova(small, large, vcov_type = "total")
  expect_close(table[2, c("Df", "F")], c(3, wald_f(large, 3:5)))
  chisq <- 3 * wald_f(large, 3:5, "unshrunk")
  expect_close(
    anova(large, small, test = "Chisq")[2, -1], c(-3, chisq, pchisq(chisq, 3, lower.tail = FALSE))
  )
  expect_error(anova(large, update(large, . ~ x3)), "`x3`", class = "keel_error")
  expect_error(anova(large, update(large, k = 1)), "same coefficients", class = "keel_error")
  expect_error(anova(large, update(small, subset = -1)), "same cases", class = "keel_error")
})

test_that("the arguments of lm's method work, or are refused", {
  formulas <- list(y ~ x1, y ~ x1 + size, y ~ x1 * size + x2)
  fits <- lapply(formulas, keel, data, "ols")
  peers <- lapply(formulas, lm, data)
  settings <- list(list(scale = 2), list(test = "Cp"), list(test = NULL), list(test = "LRT"))
  for (setting in c(settings, list(list(test = "Cp", scale = 3)))) {
    expect_equal(do.call(anova, c(fits, setting)), do.call(anova, c(peers, setting)))
  }
  expect_equal(anova(fits[[1]], large = fits[[2]]), anova(peers[[1]], peers[[2]]))
  shrunk <- lapply(formulas, keel, data)
  expect_error(anova(shrunk[[1]], shrunk[[2]], test = "Cp"), "Cp", class = "keel_error")
  expect_error(anova(shrunk[[1]], shrunk[[2]], scale = 1), "`scale`", class = "keel_error")
  expect_error(anova(fits[[1]], tpye = "marginal"), "`type`", class = "keel_error")
  expect_warning(anova(fits[[1]], test = "Chisq"), "`test`", class = "keel_warning")
  expect_warning(anova(fits[[1]], fits[[2]], type = "marginal"), "`type`", class = "keel_warning")
})

# lm's table for a mixture written with an intercept, and each of the `terms` as one row.
expect_table <- function(fit, rows, terms, data) {
  formula <- terms(reformulate(terms, "y"), keep.order = TRUE)
  environment(formula) <- environment()
  expected <- anova(lm(formula, data, weights = data$w))
  expect_identical(row.names(anova(fit)), c(rows, "Residuals"))
  expect_equal(unname(as.matrix(anova(fit))), unname(as.matrix(expected)))
}

linear <- "cbind(a, b)"
pairs <- "cbind(a * b, a * c, b * c)"

test_that("a mixture's table is about the mean, with a row for each order", {
  blends <- transform(blend_data(), y = y + 1000, w = c(0, 1:39))
  rows <- c("Linear", "Quadratic", "Special cubic", "Cubic")
  cubes <- "cbind(a * b * (a - b), a * c * (a - c), b * c * (b - c))"
  terms <- c(linear, pairs, "I(a * b * c)", cubes)
  for (i in 1:4) {
    fit <- keel(y ~ scheffe(a, b, c, order = scheffe_orders[i]), blends, "ols", weights = w)
    expect_table(fit, rows[1:i], terms[1:i], blends)
  }
  model <- y ~ scheffe(a, b, c, order = "cubic", lower = c(0.1, 0.2, 0))
  expect_table(keel(model, blends, "ols", weights = w), rows, terms, blends)
  fit <- keel_chunked(model, cut_rows(blends, 3), method = "ols", weights = w)
  expect_table(fit, rows, terms, blends)
})

test_that("process variables are tested beside a mixture, and crossed with each order", {
  blends <- blend_data(60)
  fit <- function(formula) keel(formula, blends, "ols")
  expect_table(
    fit(y ~ f + scheffe(a, b, c) + z), c("f", "Linear", "z"), c("f", linear, "z"), blends
  )
  by_f <- function(x) sprintf("model.matrix(~ 0 + f:%s)", x)
  expect_table(
    fit(y ~ f * scheffe(a, b, c, order = "quadratic")),
    c("Linear", "Quadratic", "f:Linear", "f:Quadratic"),
    c(linear, pairs, by_f(c("cbind(a, b, c)", pairs))), blends
  )
  expect_table(
    fit(y ~ scheffe(a, b, c, order = "quadratic") * z),
    c("Linear", "Quadratic", "Linear:z", "Quadratic:z"),
    c(linear, pairs, "I(z * cbind(a, b, c))", sprintf("I(z * %s)", pairs)), blends
  )
  expect_table(fit(y ~ scheffe(a, b, c):f), "Linear:f", by_f("cbind(a, b, c)"), blends)
  expect_equal(anova(fit(y ~ scheffe(a, b, c):z))$Df, c(3, 57))
  expect_equal(anova(fit(y ~ scheffe(a, b, c):z + scheffe(a, b, c):f))$Df, c(3, 6, 51))
})

test_that("a component that is aliased gives its share of the constant to the others", {
  blends <- transform(blend_data(), a = (a + b) / 3, b = 2 * (a + b) / 3)
  fit <- keel(y ~ z + scheffe(a, b, c), blends, "ols")
  expect_table(fit, c("z", "Linear"), c("z", "c"), blends)
  expect_close(anova(fit, type = "marginal")$F[1:2], drop1(lm(y ~ z + c, blends), test = "F")$F[-1])
})

test_that("shrunk and robust mixtures test the differences between the components", {
  blends <- blend_data()
  contrasts <- rbind(cbind(diff(diag(3)), matrix(0, 2, 4)), diag(7)[4:7, ])
  settings <- list(
    list("ols"), list(k = 0.001), list("liu", d = 0.99), list("compound", k = 0.001),
    list("ols", robust = "huber"), list(k = 0.001, robust = "mm")
  )
  for (setting in settings) {
    fit <- do.call(keel, c(list(y ~ scheffe(a, b, c, order = "quadratic") + z, blends), setting))
    for (type in c("total", "sampling")) {
      f <- function(rows) contrast_f(fit, contrasts[rows, , drop = FALSE], type)
      table <- anova(fit, type = "marginal", vcov_type = type)
      expect_close(table[1:3, c("Df", "F value")], c(2, 3, 1, f(1:2), f(3:5), f(6)))
      table <- anova(fit, type = "sequential", vcov_type = type)
      expect_close(table$F[1:3], -diff(c(6 * f(1:6), 4 * f(3:6), f(6), 0)) / c(2, 3, 1))
    }
    tested <- function(change) anova(update(fit, change), fit, vcov_type = "total")[2, c("Df", "F")]
    expect_close(tested(. ~ 1), c(6, contrast_f(fit, contrasts)))
    expect_close(tested(. ~ z), c(5, contrast_f(fit, contrasts[1:5, ])))
    expect_close(tested(. ~ . - a:c), c(1, contrast_f(fit, contrasts[4, , drop = FALSE])))
  }
})
