# Other packages use the fit's errors, and test a shrunk fit's base estimate.

local_global_panel()
withr::local_pdf(NULL)

in_global <- function(code) eval(substitute(code), globalenv())
classical <- in_global(lm(y ~ x1 + x2 + g, panel))
shrunk <- in_global(keel(y ~ x1 + x2 + g, panel, k = 0.3))
clustered <- in_global(keel(y ~ x1 + x2 + g, panel, "ols", cluster = ~firm))
# One firm alone determines each firm's effect.
nested <- in_global(keel(y ~ x1 + x2 + g + factor(firm), panel, "ols", cluster = ~firm))
absorbed <- in_global(keel(y ~ x1 + x2 + g, panel, "ols", absorb = ~firm, cluster = ~firm))
fits <- list(
  shrunk = shrunk, clustered = clustered, nested = nested, absorbed = absorbed,
  both = in_global(keel(y ~ x1 + x2 + g, panel, k = 0.3, cluster = ~firm)),
  serial = in_global(keel(y ~ x1 + x2 + g, panel, "ols", vcov = "HAC")),
  robust = in_global(keel(y ~ x1 + x2 + g, panel, k = 0.3, robust = "huber", vcov = "HC2")),
  deficient = in_global(keel(y ~ x1 + x2 + sum + g, panel, k = 0.3))
)

expect_same <- function(x, y, ...) expect_equal(all_numbers(x), all_numbers(y), ...)

test_that("lmtest gives the tests and intervals of summary() and confint()", {
  skip_if_not_installed("lmtest")
  for (fit in fits) {
    expect_same(lmtest::coeftest(fit), coef(summary(fit)))
    expect_equal(lmtest::coefci(fit, level = 0.9), confint(fit, level = 0.9))
    expect_equal(confint(lmtest::coeftest(fit), "x2"), confint(fit, "x2"))
  }
  expect_same(lmtest::coeftest(shrunk)[, 3:4], coef(summary(classical))[, 3:4])
  expect_same(lmtest::coefci(shrunk, df = Inf), confint.default(classical))
  expect_output(print(lmtest::coeftest(fits$both)), "unshrunk estimates, CR2 errors")
  aliased <- keel(y ~ x1 + x2 + sum + g, panel, "ols", vcov = "HC1")
  expect_same(lmtest::coeftest(aliased)[-4, ], coef(summary(aliased)))
})

test_that("a covariance from the user goes with the fit's own coefficients", {
  for (package in c("lmtest", "car", "multcomp", "parameters")) skip_if_not_installed(package)
  v <- vcov(shrunk, "sampling")
  t <- coef(shrunk) / sqrt(diag(v))
  expect_same(lmtest::coeftest(shrunk, v)[, 3], t)
  expect_same(rowMeans(lmtest::coefci(shrunk, vcov. = v)), coef(shrunk))
  expect_same(lmtest::waldtest(shrunk, "x1", vcov = v)$F[2], t[2]^2)
  expect_same(car::linearHypothesis(shrunk, "x1", vcov. = v)$F[2], t[2]^2)
  expect_same(car::linearHypothesis(shrunk, "x1", coef. = 2 * coef(shrunk))$F[2],
              4 * coef(shrunk)[2]^2 / vcov(shrunk)[2, 2])
  expect_same(car::Anova(shrunk, vcov. = v)$F[1], t[2]^2)
  expect_same(coef(multcomp::glht(shrunk, "x1 = 0", vcov. = v)), coef(shrunk)[2])
  table <- parameters::model_parameters(shrunk, vcov = v)
  expect_same(table$p, 2 * pt(-abs(t), 55))
  expect_same((table$CI_low + table$CI_high) / 2, coef(shrunk))
})

test_that("joint tests are those of anova()", {
  skip_if_not_installed("lmtest")
  skip_if_not_installed("car")
  for (fit in fits) {
    expected <- anova(fit)["g", c("F value", "Pr(>F)")]
    expect_same(car::linearHypothesis(fit, c("gb", "gc"))[2, c("F", "Pr(>F)")], expected)
    expect_same(lmtest::waldtest(fit, "g")[2, c("F", "Pr(>F)")], expected)
    expect_same(lmtest::waldtest(update(fit, . ~ . - g), fit)[2, c("F", "Pr(>F)")], expected)
    expect_same(car::Anova(fit)["g", c("F", "Pr(>F)")], expected)
    expect_same(car::Anova(fit, type = 3)[1, "Pr(>F)"], coef(summary(fit))[1, 4])
  }
  for (test in c("F", "Chisq")) {
    use <- function(fit) car::linearHypothesis(fit, c("x1 = 2 * x2", "gb = 1"), test = test)
    expect_same(use(shrunk), use(classical)[c(1, 3, 5, 6)])
    parts <- c("value", "vcov")
    expect_equal(attributes(use(shrunk))[parts], attributes(use(classical))[parts])
    use <- function(fit) lmtest::waldtest(fit, "g", "x2", test = test)
    expect_same(use(shrunk), use(classical))
  }
  expect_same(car::Anova(shrunk, type = 3)$F, car::Anova(classical, type = 3)$F)
  expect_same(
    car::linearHypothesis(fits$deficient, "x1 + sum")$F, car::linearHypothesis(classical, "x1")$F
  )
  expect_output(print(car::linearHypothesis(fits$deficient, "x1")), "total errors")
  expect_output(print(car::linearHypothesis(nested, "factor(firm)2")), "no test")
})

test_that("a hypothesis and a contrast of means have clubSandwich's degrees of freedom", {
  for (package in c("clubSandwich", "car", "emmeans")) skip_if_not_installed(package)
  v <- clubSandwich::vcovCR(classical, panel$firm, "CR2")
  rows <- rbind(c(0, 1, -1, 0, 0), c(0, 0, 0, 1, -1))
  expected <- clubSandwich::Wald_test(classical, rows, v)[c("df_denom", "Fstat", "p_val")]
  expect_same(car::linearHypothesis(fits$both, rows)[2, c("Res.Df", "F", "Pr(>F)")], expected)
  expected <- clubSandwich::linear_contrast(classical, v, rows[2, , drop = FALSE])
  found <- pairs(emmeans::emmeans(fits$both, "g", vcov_type = "unshrunk"))
  expect_same(summary(found)[3, c("estimate", "SE", "df")], expected[c("Est", "SE", "df")])

  gaps <- keel(y ~ x1 + gappy, panel, "ols", na.action = na.exclude)
  expect_same(
    clubSandwich::vcovCR(gaps, panel$firm, "CR2"),
    clubSandwich::vcovCR(lm(y ~ x1 + gappy, panel), panel$firm, "CR2")
  )
})

test_that("multcomp tests the base estimate, with the fit's errors", {
  skip_if_not_installed("multcomp")
  tukey <- function(fit) {
    found <- multcomp::glht(fit, multcomp::mcp(g = "Tukey"))
    list(coef(found), vcov(found), found$df)
  }
  expect_equal(tukey(shrunk), tukey(classical))
  expect_equal(tukey(fits$both), tukey(clustered))
  expect_equal(tukey(fits$deficient), tukey(classical))
  expect_same(diag(tukey(nested)[[2]])[1:2], diag(vcov(absorbed))[3:4])
  expect_error(multcomp::glht(nested), "alone determines", class = "keel_error")
  expect_warning(found <- multcomp::glht(fits$deficient, "x1 = 0"), class = "keel_warning_total")
  expect_same(list(coef(found), sqrt(vcov(found))), coef(summary(fits$deficient))["x1", 1:2])
})

test_that("broom, parameters and modelsummary have the table of summary()", {
  skip_if_not_installed("broom")
  skip_if_not_installed("parameters")
  columns <- c("estimate", "std.error", "statistic", "p.value", "conf.low", "conf.high")
  expected <- lapply(fits, function(fit) cbind(coef(summary(fit)), confint(fit)))
  for (name in names(fits)) {
    fit <- fits[[name]]
    expect_same(broom::tidy(fit, conf.int = TRUE)[columns], expected[[name]])
    table <- parameters::model_parameters(fit)
    expect_same(table[c("Coefficient", "SE", "t", "p", "CI_low", "CI_high")], expected[[name]])
    expect_same(table$df_error, summary(fit)$test_df)
  }
  scaled <- parameters::model_parameters(fits$both, standardize = "refit")
  expect_same(scaled$p[-1], expected$both[-1, 4])
  expect_same(scaled$Coefficient[2], coef(fits$both)[2] * sd(panel$x1) / sd(panel$y))
  skip_if_not_installed("modelsummary")
  for (name in names(fits)) {
    expect_same(modelsummary::get_estimates(fits[[name]])[columns], expected[[name]])
  }
  foot <- function(...) {
    table <- modelsummary::modelsummary(list(a = clustered, b = fits$serial), "data.frame", ...)
    unlist(table[table$term == "Std.Errors", c("a", "b")], use.names = FALSE)
  }
  expect_equal(foot(), c("CR2 by firm (10 clusters)", "HAC (60 periods)"))
  expect_equal(foot(vcov = "HC3"), c("HC3", "HC3"))
  expect_false(any(grepl("CR2|HAC", foot(vcov = sandwich::vcovHC))))
})

test_that("emmeans and effects give predictions, and emmeans says which", {
  skip_if_not_installed("emmeans")
  skip_if_not_installed("effects")
  grid <- data.frame(x1 = mean(panel$x1), x2 = mean(panel$x2), g = levels(panel$g))
  for (type in c("total", "unshrunk")) {
    found <- summary(emmeans::emmeans(fits$both, "g", vcov_type = type))
    expected <- predict(fits$both, grid, interval = "confidence", vcov_type = type)
    expect_same(found[c("emmean", "lower.CL", "upper.CL")], expected)
    expect_output(print(found), if (type == "total") "For exact tests" else "Unshrunk estimates")
  }
  expected <- predict(fits$both, grid, se.fit = TRUE)[1:2]
  expect_same(effects::Effect("g", fits$both)[c("fit", "se")], expected)
  found <- summary(emmeans::contrast(emmeans::emmeans(nested, "g"), "trt.vs.ctrl", adjust = "none"))
  expect_same(found[c("estimate", "SE", "t.ratio", "p.value")], coef(summary(absorbed))[3:4, ])
  expect_error(emmeans::emmeans(fits$deficient, "g", vcov_type = "unshrunk"), class = "keel_error")
})

test_that("marginaleffects has the errors of what does not rest on one cluster", {
  skip_if_not_installed("marginaleffects")
  withr::local_options(marginaleffects_safe = FALSE)
  slope <- function(fit, ...) marginaleffects::avg_comparisons(fit, variables = "x1", ...)
  for (fit in fits[c("both", "nested", "absorbed")]) {
    expect_message(found <- slope(fit), "df = \"residual\"", class = "keel_message_df")
    expect_same(found[c("estimate", "std.error")], coef(summary(fit))["x1", 1:2], tolerance = 1e-4)
    expect_same(slope(fit, df = "residual")$df, test_df(new_inference(fit)))
  }
  for (fit in fits[c("nested", "absorbed")]) {
    expect_warning(
      found <- marginaleffects::avg_comparisons(fit, variables = list(firm = 1:2), df = 9),
      "no errors", class = "keel_warning_undefined"
    )
    expect_null(found$std.error)
  }
})

test_that("a fit's errors change no VIF, alias or sandwich", {
  for (package in c("car", "sandwich", "performance")) skip_if_not_installed(package)
  uses <- alist(
    car::vif(fit), alias(fit, partial = TRUE)$Partial, cooks.distance(fit), dfbetas(fit),
    car::outlierTest(fit)$p, car::influencePlot(fit), sandwich::vcovHC(fit), sandwich::vcovCL(fit),
    sandwich::vcovBS(fit, R = 5), performance::check_collinearity(fit)$VIF,
    performance::performance_rse(fit)
  )
  for (fit in fits[c("clustered", "nested")]) {
    for (use in uses) {
      run <- function(fit) suppressWarnings(withr::with_seed(1, eval(use)))
      expect_same(run(fit), run(update(fit, vcov = "iid")), label = deparse1(use))
    }
  }
})

test_that("sandwich refuses what it cannot do", {
  skip_if_not_installed("sandwich")
  fit <- keel_fit(as.matrix(panel[c("x1", "x2")]), panel$y, "ols")
  expect_error(sandwich::vcovCL(fit, ~firm), "as a vector", class = "keel_error")
  expect_error(sandwich::vcovCL(fits$deficient, ~firm, "HC3"), "CR3", class = "keel_error")
  expect_warning(sandwich::vcovCL(clustered, ~ firm + year, multi0 = TRUE), class = "keel_warning")
})

test_that("what would ignore the errors, or the absorbed effects, is refused", {
  for (package in c("performance", "emmeans")) skip_if_not_installed(package)
  smaller <- update(clustered, . ~ . - g)
  expect_error(performance::test_wald(smaller, clustered), "anova", class = "keel_error")
  expect_error(emmeans::joint_tests(nested), "anova", class = "keel_error")
  skip_if_not_installed("ggeffects", "2.0.0")
  fit <- update(absorbed, vcov = "iid")
  at_firm <- function(...) ggeffects::ggpredict(fit, "g", condition = c(firm = 2), ...)
  expect_error(at_firm(vcov = "HC1"), "absorb", class = "keel_error")
  expect_error(at_firm(interval = "prediction"), "absorb", class = "keel_error")
})

test_that("ncvTest() finds the variables of its formula", {
  skip_if_not_installed("car")
  for (formula in c(~ year + g, ~ poly(year, 2), ~ log(w) * x1)) {
    expect_same(car::ncvTest(clustered, formula)$p, car::ncvTest(classical, formula)$p)
  }
})
