several_data <- function(n = 60) {
  withr::local_seed(1)
  data <- data.frame(a = rnorm(n), b = rnorm(n), f = gl(3, 1, n), g = gl(10, 1, n), o = runif(n))
  noise <- matrix(rnorm(3 * n), n) + rnorm(n)
  data[c("y1", "y2", "y3")] <- as.matrix(data[1:2]) %*% matrix(rnorm(6), 2) + noise
  data$w <- replace(runif(n), 5, 0)
  data$y2[3] <- data$a[8] <- NA
  data
}

# The joint distance of each case, from literal refits. `refit` takes the rows and gives the
# coefficients of the model matrix `x`.
joint_by_refits <- function(x, y, w, refit) {
  s <- crossprod(sqrt(w) * lm.wfit(x, y, w)$residuals) / (nrow(x) - ncol(x))
  whole <- refit(TRUE)
  vapply(seq_len(nrow(x)), function(i) {
    change <- sqrt(w) * x %*% (whole - refit(-i))
    sum(diag(solve(s, crossprod(change)))) / length(whole)
  }, 1)
}

test_that("least squares equals an mlm, with gaps, weights and an offset", {
  data <- several_data()
  formula <- cbind(y1, y2, twice = 2 * y3) ~ poly(b, 2) + a * f + offset(o)
  model <- lm(formula, data, weights = w, na.action = na.exclude)
  direct <- keel(formula, data, "ols", weights = w, na.action = na.exclude)
  for (fits in list(direct, as_keel(model), as_keel(update(model, model = FALSE)))) {
    expect_s3_class(fits, "keel_multi")
    expect_equal(coef(fits), coef(model))
    expect_equal(fitted(fits), fitted(model))
    expect_equal(residuals(fits), residuals(model))
    expect_equal(predict(fits, data[1:4, ]), predict(model, data[1:4, ]))
    expect_equal(lapply(summary(fits), coef), lapply(summary(model), coef))
    expect_equal(nobs(fits), nobs(model))
    expect_equal(coef(update(fits, . ~ . - a:f)), coef(update(model, . ~ . - a:f)))
  }
  x <- as.matrix(hald[1:3])
  for (y in list(as.matrix(hald[4:5]), hald[4:5])) {
    fits <- keel_fit(x, y, "ols", weights = 1:13)
    expect_equal(coef(fits), coef(lm(cbind(x4, y) ~ ., hald, weights = 1:13)))
    liu <- keel_fit(x, hald$y, "liu", weights = 1:13)
    expect_equal(coef(update(fits$y, method = "liu")), coef(liu))
  }
  expect_named(keel_fit(x, unname(as.matrix(y))), c("y1", "y2"))
})

test_that("each fit is the single fit to the shared rows, and can be updated as one", {
  data <- several_data()
  settings <- list(
    list(), list(k = "loo"), list(robust = "mm"), list(absorb = ~g), list(cluster = ~g),
    list(method = "liu", free = ~f, vcov = "HC2"), list(contrasts = "one_hot"),
    list(subset = quote(o > 0.1)), list(subset = c(1:40, 2))
  )
  for (given in settings) {
    fits <- do.call(keel, c(list(cbind(y1, y2) ~ a + b + f, data), given))
    gaps <- transform(data, y1 = replace(y1, 3, NA))
    one <- do.call(keel, c(list(y1 ~ a + b + f, gaps), given))
    expect_equal(coef(summary(fits$y1)), coef(summary(one)))
    expect_equal(cooks.distance(fits$y1), cooks.distance(one))
    expect_equal(coef(update(fits$y1)), coef(one))
  }
  expect_false(fits$y1$k == fits$y2$k)
  dotted <- keel(cbind(y, x4) ~ ., hald)
  expect_equal(coef(update(dotted$y)), coef(keel(y ~ . - x4, hald)))
  clustered <- as_keel(lm(cbind(y1, y2) ~ a, data), cluster = ~g)
  expect_equal(vcov(clustered$y2), vcov(keel(y2 ~ a, data, "ols", cluster = ~g)))
  expect_equal(vcov(update(clustered)$y2), vcov(clustered$y2))
})

test_that("large data share their passes, and agree with single fits", {
  withr::local_seed(2)
  n <- 52000
  x <- matrix(rnorm(20 * n), n) + rnorm(n) + 100
  data <- data.frame(x = I(x), f = gl(4, 1, n), w = rexp(n), o = rnorm(n))
  data$y <- cbind(a = x[, 1] + rnorm(n), b = rnorm(n), exact = x[, 2] + data$o, c = rt(n, 4))
  data$y[7, 2] <- NA
  for (formula in c(y ~ x + f + offset(o), y ~ 0 + x + offset(o))) {
    fits <- keel(formula, data, weights = w)
    for (name in names(fits)) {
      one <- update(fits[[name]])
      expect_equal(coef(fits[[name]]), coef(one), tolerance = 1e-8)
      expect_equal(fitted(fits[[name]]), fitted(one), tolerance = 1e-10)
      expect_equal(fits[[name]][c("k", "residuals")], one[c("k", "residuals")], tolerance = 1e-7)
      expect_equal(c(sigma(fits[[name]]), deviance(fits[[name]])), c(sigma(one), deviance(one)))
    }
  }
  design <- function(y) new_design(matrix_columns(x, "x"), y, "y", TRUE)
  shared <- shared_estimates(lapply(list(rnorm(n), x[, 2]), design), unshrunk_spec())
  expect_identical(lengths(shared), c(2L, 0L))
  address <- function(fit) rlang::obj_address(fit$rows$x[[1]])
  expect_length(unique(lapply(fits, address)), 1)
})

test_that("the joint distance equals literal refits", {
  data <- na.omit(subset(several_data(), w > 0))
  x <- model.matrix(~ a + b + f, data)
  y <- as.matrix(data[c("y1", "y2", "y3")])
  formula <- cbind(y1, y2, y3) ~ a + b + f
  fit_to <- function(rows, ...) keel(formula, data[rows, ], weights = w, ...)
  by_lm <- function(rows) coef(lm(formula, data[rows, ], weights = w))
  expected <- joint_by_refits(x, y, data$w, by_lm)
  found <- case_influence(lm(formula, several_data(), weights = w, na.action = na.exclude))
  expect_close(found[row.names(data), "cooks_d"], expected)
  expect_close(found[row.names(data), "hat"], hatvalues(lm(y1 ~ a + b + f, data, weights = w)))
  expect_identical(found[c("3", "8"), "cooks_d"], c(NA_real_, NA_real_))
  absorbed <- keel(cbind(y1, y2, y3) ~ a + b, data, "ols", weights = w, absorb = ~f)
  expect_close(case_influence(absorbed)$cooks_d, expected)

  held <- function(rows) coef(fit_to(rows, k = 3, scale = "none"))
  expect_close(
    case_influence(fit_to(TRUE, k = 3, scale = "none"))$cooks_d, joint_by_refits(x, y, data$w, held)
  )
  expect_close(
    case_influence(fit_to(TRUE), "refit")$cooks_d,
    joint_by_refits(x, y, data$w, function(rows) coef(fit_to(rows))), 1e-6
  )
  summed <- keel(cbind(y1, y2, y3, y1 + y2) ~ a + b + f, data, "ols", weights = w)
  expect_close(case_influence(summed)$cooks_d, expected)
})

test_that("a case that breaks the responses' relation stands out only jointly", {
  withr::local_seed(3)
  data <- data.frame(x = c(1.5, rnorm(49)), e = c(0, rnorm(49)))
  data <- transform(data, u = x + e, v = e + rnorm(50, sd = 0.05) + 0.6 * (1:50 == 1))
  fits <- keel(cbind(u, v) ~ x, data, "ols")
  expect_identical(which.max(case_influence(fits)$cooks_d), 1L)
  expect_lt(max(cooks.distance(fits$u)[1], cooks.distance(fits$v)[1]), 4 / 50)
  expect_output(print(case_influence(fits)), "Joint influence on u and v")
  shrunk <- update(fits, method = "ridge")
  expect_output(print(shrunk), "u: ridge, k = .*v: ridge, k = .*Coefficients")
})

test_that("tidy() stacks the responses as it does for an mlm", {
  skip_if_not_installed("broom")
  model <- lm(cbind(y, x4) ~ x1 + x2, hald)
  expect_equal(as.data.frame(broom::tidy(as_keel(model))), as.data.frame(broom::tidy(model)))
})

test_that("any other function names the way to pick one response", {
  fits <- keel(cbind(y, x4) ~ x1 + x2, hald)
  exports <- c(
    "absorbed_effects", "cluster_influence", "compare_fits", "diagnose", "fragility",
    "group_influence", "lack_of_fit", "local_influence", "plot_trace", "restriction_influence",
    "robust_distances", "shrinkage_path", "shrinkage_rules", "total_mse", "AIC"
  )
  for (name in c(exports, grep("::", single_generics, value = TRUE, invert = TRUE))) {
    expect_error(get(name)(fits), "`fits$y`", fixed = TRUE, class = "keel_error", label = name)
  }
  expect_error(predict(fits, interval = "confidence"), class = "keel_error_several_responses")
  expect_error(predict(fits, newx = hald), class = "keel_error_argument")
  expect_error(case_influence(update(fits, robust = "mm")), "Pick one", class = "keel_error")
  expect_error(case_influence(update(fits, data = hald[1:4, ])), class = "keel_error_undefined")
  expect_error(keel(cbind(y, z = 1 / (x1 - 7)) ~ x2, hald), "`z` must be finite")
  expect_warning(
    keel(cbind(y, tied = 1:13 > 10) ~ x1, hald, robust = "huber"), "For `tied`",
    class = "keel_warning_exact_fit"
  )
})
