panel <- function() {
  withr::local_seed(1)
  data <- expand.grid(year = 1:6, firm = 1:20)[-(2:6), ]
  data[c("x", "u", "w", "o")] <- list(rnorm(115), rexp(115), runif(115), rnorm(115))
  data[c("region", "treated")] <- list(data$firm %% 7, data$firm %% 2)
  data$y <- 0.3 * data$x + data$firm / 5 + rnorm(115) * (1 + data$u)
  data$x[10] <- data$region[30] <- NA
  data
}

refused <- function(model, why) expect_error(as_keel(model), why, class = "keel_error_unsupported")

expect_same_table <- function(model, table) {
  fit <- as_keel(model)
  table <- as.matrix(table)[!is.na(table[, 1]), 1:4, drop = FALSE]
  # Under HC2 the degrees of freedom differ.
  same <- if (fit$se_type == "HC2") 1:3 else 1:4
  expect_close(coef(summary(fit))[rownames(table), same], table[, same], 1e-5)
}

test_that("a feols() model keeps its effects, weights, dropped rows and errors", {
  skip_if_not_installed("fixest")
  data <- panel()
  feols <- fixest::feols
  fixest::setFixest_notes(FALSE)
  withr::defer(fixest::setFixest_notes(TRUE))
  models <- list(
    feols(y ~ x + log(u), data),
    feols(y ~ x + u^2 | firm, data, vcov = "hetero"),
    feols(y ~ x + u | firm + year, data, cluster = ~firm, weights = ~w),
    feols(y ~ x + u | firm, data, cluster = "region", offset = ~o, subset = ~ year < 6),
    feols(y ~ x + u | treated^year, data, vcov = ~firm, weights = data$w),
    feols(y ~ x + factor(year), data, cluster = data$firm),
    feols(y ~ x + i(year, treated, ref = 3) | firm + year, data, cluster = ~firm),
    feols(y ~ x + treated + u | firm, data, vcov = "cluster"),
    summary(feols(y ~ x | year, data), cluster = ~ year^treated)
  )
  for (model in models) {
    expect_same_table(model, fixest::coeftable(model))
    expect_equal(nobs(as_keel(model)), nobs(model))
  }

  model <- models[[3]]
  found <- fragility(model, "x", "significance", cluster = ~firm)
  rest <- feols(
    y ~ x + u | firm + year, data[!data$firm %in% c(1, found$cases[[1]]), ], cluster = ~firm,
    weights = ~w
  )
  expect_close(c(found$new_estimate, found$new_std_error), c(coef(rest)[[1]], rest$se[[1]]), 1e-5)
  expect_true((fixest::pvalue(rest)[[1]] < 0.05) != (fixest::pvalue(model)[[1]] < 0.05))
  expect_s3_class(diagnose(model), "keel_diagnosis")
  expect_length(collinearity(model)$vif, 2)
  expect_identical(nrow(robust_distances(model)), as.integer(nobs(model)))
  expect_identical(nrow(cluster_influence(models[[7]], ~firm)), 19L)
})

test_that("what keel cannot reproduce of fixest is refused", {
  skip_if_not_installed("fixest")
  data <- panel()
  feols <- function(formula, ...) fixest::feols(formula, data, notes = FALSE, ...)
  refused(feols(y ~ u | x ~ o), "has instruments")
  refused(feols(y ~ x | firm[u]), "varying slopes")
  refused(feols(c(y, o) ~ x), "several models")
  refused(fixest::fepois(u ~ x, data, notes = FALSE), "fepois")
  serial <- fixest::feols(y ~ x, data, "NW", panel.id = ~ firm + year, notes = FALSE)
  refused(serial, "Newey")
  expect_identical(as_keel(serial, cluster = ~firm)$se_type, "CR2")
  model <- fixest::feols(y ~ x | firm, data, notes = FALSE)
  data$y <- rev(data$y)
  expect_error(as_keel(model), "other coefficients", class = "keel_error_data")
})

test_that("an lm_robust() model keeps the same, or is refused", {
  skip_if_not_installed("estimatr")
  data <- panel()[-1, ]
  lm_robust <- estimatr::lm_robust
  models <- suppressWarnings(list(
    lm_robust(y ~ x + log(u), data),
    lm_robust(y ~ x * factor(treated), data, weights = w, subset = year < 6, se_type = "HC3"),
    lm_robust(y ~ x + u, data, se_type = "classical"),
    lm_robust(y ~ x + u, data, se_type = "stata"),
    lm_robust(y ~ x + u, data, clusters = region),
    lm_robust(y ~ x + u, data, clusters = firm, fixed_effects = ~ firm + year),
    lm_robust(y ~ x + u, data, clusters = firm, fixed_effects = ~firm, se_type = "stata"),
    lm_robust(y ~ x + u, data, clusters = firm, weights = w, se_type = "CR0")
  ))
  for (model in models) {
    expect_same_table(model, coef(summary(model)))
  }
  found <- fragility(models[[1]], "x", "significance")
  rest <- lm_robust(y ~ x + log(u), data[!row.names(data) %in% found$cases[[1]], ])
  expect_close(found$new_std_error, rest$std.error[["x"]], 1e-8)

  refused(estimatr::iv_robust(y ~ x | o, data), "has instruments")
  refused(lm_robust(cbind(y, o) ~ x, data), "several responses")
  refused(lm_robust(y ~ x, data, clusters = firm, weights = w), "standard errors")
  rm(data)
  expect_error(as_keel(models[[1]]), class = "keel_error_data")
})
