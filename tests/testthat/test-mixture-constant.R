model <- y ~ scheffe(x1, x2, x3, x4, order = "quadratic")
kelvin <- transform(lubricant, y = y + 273.15)
unwarned <- function(fit) suppressWarnings(fit, classes = "keel_warning_constant_shrunk")

test_that("the constant's cost is what a refit of the centred response saves", {
  kelvin$w <- 1:18
  centred <- transform(kelvin, y = y - weighted.mean(y, w))
  for (method in setdiff(all_methods, "ols")) {
    fit <- function(data) {
      unwarned(do.call(keel, c(list(model, data, weights = kelvin$w), constants_for(method))))
    }
    expect_close(
      unlist(unexplained_shares(fit(kelvin))[c("own", "centred")]),
      c(deviance(fit(kelvin)), deviance(fit(centred))) / sum(centred$w * centred$y^2)
    )
  }
})

test_that("a fit that the constant has spoilt gets a warning", {
  spoilt <- function(fit) expect_warning(fit, class = "keel_warning_constant_shrunk")
  spoilt(keel(model, kelvin, k = 0.01))
  spoilt(keel(model, kelvin, k = 0.001))
  spoilt(keel(model, kelvin, "liu", d = 0.9))
  spoilt(keel(model, kelvin, "compound", k = 0.01))
  spoilt(keel(model, kelvin, k = 0.01, robust = "huber"))
  spoilt(keel_chunked(model, cut_rows(kelvin, 2), k = 0.01))
})

test_that("sound fits, and the paper's, do not", {
  planted <- planted_lubricant()
  sound <- function(...) expect_silent(keel(...))
  sound(model, kelvin)
  sound(model, lubricant, k = 0.01)
  sound(y ~ x1, kelvin, k = 100)
  sound(model, kelvin, k = 0.01, target = c(rep(284, 4), rep(0, 6)))
  sound(model, kelvin, k = 0.01, free = ~1)
  sound(model, transform(kelvin, y = y - mean(y)), k = 100)
  sound(model, planted, k = "hkb")
  sound(model, planted, "liu", d = 0.185)
  sound(model, planted, "liu", d = 0.14, robust = "huber")
  sound(model, planted, "liu", d = 0.095, robust = "mallows", control = list(gram = "weighted"))
  sound(model, planted, k = 0.0016, robust = "schweppe")
})

test_that("with a free constant, each test is Wald's, and none depends on the origin", {
  contrasts <- list(cbind(1, -diag(3), matrix(0, 3, 6)), diag(10)[5:10, ])
  for (arguments in list(list(), list(method = "liu"), list(k = 0.01, robust = "huber"))) {
    fit <- function(data) do.call(keel, c(list(model, data, free = ~1), arguments))
    warm <- fit(kelvin)
    for (type in c("total", "sampling")) {
      table <- anova(warm, vcov_type = type)
      expect_equal(table$Df[1:2], c(3, 6))
      expect_close(table[1:2, "F value"], lapply(contrasts, contrast_f, fit = warm, type), 1e-6)
      expect_equal(table, anova(fit(lubricant), vcov_type = type), tolerance = 1e-6)
    }
    linear <- update(warm, y ~ scheffe(x1, x2, x3, x4))
    table <- anova(linear, warm, vcov_type = "total")
    expect_close(table$F[2], contrast_f(warm, contrasts[[2]]), 1e-6)
  }
  for (use in list(anova, vcov, drop1)) {
    expect_equal(use(keel(model, kelvin, "ols", free = ~1)), use(keel(model, kelvin, "ols")))
  }
  expect_warning(keel(model, kelvin, k = 0.01), "free = ~ 1")
})
