skip_if_not_installed("sandwich")

hc_types <- c("const", "HC0", "HC1", "HC2", "HC3", "HC4", "HC4m", "HC5")

test_that("least squares has lm's covariances", {
  pairs <- list(ols_pair(y ~ x1 + I(2 * x1) + x2), ols_pair(weights = w, na.action = na.exclude))
  for (pair in pairs) {
    for (type in hc_types) {
      expect_as_lm(pair, function(fit) sandwich::vcovHC(fit, type = type))
    }
    for (type in hc_types[2:5]) {
      clustered <- function(fit) suppressWarnings(sandwich::vcovCL(fit, ~text, type = type))
      expect_as_lm(pair, clustered)
    }
    for (use in c(sandwich::bread, sandwich::estfun, sandwich::sandwich, sandwich::NeweyWest)) {
      expect_as_lm(pair, use)
    }
  }
  expect_as_lm(pairs[[1]], sandwich::vcovHAC)
})

test_that("every estimator's own map stands around the meat", {
  problem <- random_problem(4)
  groups <- rep(1:6, 5)
  same_group <- outer(groups, groups, "==") * 6 / 5
  bartlett <- pmax(1 - abs(outer(1:30, 1:30, "-")) / 3, 0)
  for (design in design_grid()) {
    for (method in all_methods) {
      constants <- constants_for(method)
      fit <- with(problem, fit_in_mode(x, y, w, design$scale, design$mode, constants))
      reference <- do.call(ref_fit, c(problem, design, constants))
      linear <- reference$to_original %*% reference$linear
      around <- function(pairs) linear %*% (tcrossprod(reference$residuals) * pairs) %*% t(linear)
      expect_close(
        list(
          sandwich::sandwich(fit), sandwich::vcovHC(fit), sandwich::vcovCL(fit, groups, "HC0"),
          sandwich::NeweyWest(fit, lag = 2, prewhite = FALSE)
        ),
        list(
          around(diag(30)), around(diag(1 / (1 - diag(reference$hat))^2)), around(same_group),
          around(bartlett)
        )
      )
    }
  }
})

test_that("a map that is not symmetric is right however it is multiplied", {
  fit <- keel(y ~ ., hald, "compound", k = 50, scale = "none")
  bread <- sandwich::bread(fit)
  expect_s4_class(bread, "keel_bread")
  map <- unclass(bread)[, ] / 13
  expect_close(map %*% crossprod(model.matrix(fit), hald$y), coef(fit))
  meat <- sandwich::meat(fit)
  expect_close(bread %*% meat %*% bread, 169 * map %*% meat %*% t(map))
  expect_close(bread %*% meat %*% t(bread), 169 * map %*% meat %*% t(map))
})

test_that("dependent columns and a constant of the intercept's own are in the map", {
  problem <- random_problem(5, n = 8, p = 12)
  for (method in c("ridge", "compound")) {
    control <- keel_control(k0 = if (method == "ridge") 2)
    fit <- keel_fit(problem$x, problem$y, method, k = 0.5, scale = "none", control = control)
    expect_close(sandwich::bread(fit) %*% crossprod(model.matrix(fit), problem$y) / 8, coef(fit))
  }
})

test_that("a case of weight zero counts for nothing", {
  data <- mixed_data(6, 30)
  data$w[c(2, 9)] <- 0
  fit <- keel(y ~ x1 + size, data, k = 0.1, weights = w)
  without <- update(fit, subset = w > 0)
  for (type in hc_types) {
    expect_equal(sandwich::vcovHC(fit, type = type), sandwich::vcovHC(without, type = type))
  }
  expect_warning(clustered <- sandwich::vcovCL(fit, data$text), class = "keel_warning_zero_weights")
  expect_equal(clustered, sandwich::vcovCL(without, data$text[data$w > 0]))
  expect_warning(sandwich::vcovHAC(fit), class = "keel_warning_zero_weights")
  expect_equal(expect_silent(sandwich::sandwich(fit)), sandwich::sandwich(without))
})

test_that("a robust fit's bread is the derivative of its estimating equation", {
  skip_if_not_installed("robustbase")
  data <- mixed_data(7, 60)
  data$y[1:3] <- data$y[1:3] + 15
  for (robust in c("huber", "mm", "mallows", "schweppe")) {
    base <- keel(y ~ x1 + x2, data, "ols", robust = robust, weights = w)
    leverage <- if (robust == "mallows") weights(base, "leverage") else 1
    final <- data$w * leverage * weights(base, "robustness")
    x <- model.matrix(base)
    u <- if (robust == "schweppe") weights(base, "leverage") else 1
    t <- sqrt(data$w) * residuals(base) / (base$robust_scale * u)
    slope <- abs(t) <= 1.345
    if (robust == "mm") {
      slope <- robustbase::Mpsi(t, 4.685061, "bisquare", deriv = 1)
    }
    linear <- solve(crossprod(x, data$w * leverage * slope * x), t(final * x))
    expect_close(sandwich::sandwich(base), linear %*% (residuals(base)^2 * t(linear)), 1e-6)

    fit <- update(base, method = "ridge", k = 0.2)
    design <- ref_working(x[, -1], data$w, "unit", "free")
    g <- diag(3)
    g[-1, -1] <- ref_map(crossprod(design$z, data$w * design$z), "ridge", 0.2)
    linear <- design$to_original %*% g %*% solve(design$to_original, linear)
    meat <- residuals(fit)^2 * t(linear)
    expect_close(sandwich::vcovHC(fit, type = "HC0"), linear %*% meat, 1e-6)
  }
  peer <- MASS::rlm(y ~ x1 + x2, data, acc = 1e-12, maxit = 200)
  fit <- keel(y ~ x1 + x2, data, "ols", robust = "huber", control = list(robust_scale = "mad"))
  expect_close(sandwich::sandwich(fit), sandwich::sandwich(peer), 1e-6)
})

test_that("fits without rows or equations are refused", {
  expect_error(sandwich::vcovHC(keel_chunked(y ~ ., list(hald))), class = "keel_error_no_rows")
  given <- keel(y ~ ., hald, control = keel_control(base = lm(y ~ ., hald)))
  expect_error(sandwich::sandwich(given), "`base`", class = "keel_error")
})
