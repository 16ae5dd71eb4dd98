# The scenarios on which the default rule and its intervals are judged. bench/accuracy.R runs all
# 441 of them, and test-calibration.R a few.

# 21 designs, each centred and with columns of unit length, so that working and original units
# agree. The drawn ones are named for their correlations, rows and columns.
scenario_designs <- function() {
  withr::local_seed(7)
  draw <- list(
    equal = function(n, q, r) sqrt(1 - r) * matrix(rnorm(n * q), n) + sqrt(r) * rnorm(n),
    serial = function(n, q, r) matrix(rnorm(n * q), n) %*% chol(toeplitz(r^(seq_len(q) - 1)))
  )
  shapes <- rbind(
    data.frame(
      kind = "equal", n = rep(c(25, 25, 100, 200), each = 3), q = rep(c(3, 12, 6, 20), each = 3),
      r = c(0.7, 0.9, 0.99)
    ),
    data.frame(kind = "serial", n = c(30, 30, 100, 100), q = c(5, 5, 12, 12), r = c(0.8, 0.98))
  )
  drawn <- .mapply(function(kind, n, q, r) draw[[kind]](n, q, r), shapes, NULL)
  real <- list(
    longley = longley[1:6], hald = hald[1:4], mtcars = mtcars[-1],
    crime = MASS::UScrime[-16], boston = MASS::Boston[-14]
  )
  lapply(c(setNames(drawn, do.call(paste, shapes)), real), function(x) {
    matrix(scale(x) / sqrt(nrow(x) - 1), nrow(x))
  })
}

# `signal` is the variance of the true mean over that of the errors, which is 1.
scenario_grid <- function(designs) {
  expand.grid(
    design = names(designs), signal = c(0.5, 4, 32),
    direction = c("first", "random", "one", "even", "contrast", "hidden", "last"),
    stringsAsFactors = FALSE
  )
}

# A function that draws the true slopes.
scenario_slopes <- function(x, signal, direction) {
  q <- ncol(x)
  axes <- svd(x)
  r <- crossprod(x) - diag(q)
  pair <- arrayInd(which.max(abs(r)), dim(r))
  function() {
    beta <- switch(direction,
      first = ,
      hidden = axes$v[, 1],
      last = axes$v[, q],
      random = rnorm(q),
      # Each eigenvector explains as much.
      even = drop(axes$v %*% (rnorm(q) / axes$d)),
      one = replace(numeric(q), sample(q, 1), 1),
      # The difference of the closest two columns.
      contrast = replace(numeric(q), c(pair), c(1, -sign(r[pair])))
    )
    beta <- beta * sqrt(signal / mean((x %*% beta)^2))
    # "hidden" adds three standard errors along the last eigenvector.
    beta + (direction == "hidden") * 3 * axes$v[, q] / axes$d[q]
  }
}

# Each estimator's risk over least squares', for the slopes and for prediction. `draws` sets of
# true slopes share the `replicates`.
scenario_risks <- function(x, slopes, estimators, replicates, draws) {
  # A free intercept takes one dimension from the rows. Rotating it out leaves the same problem.
  rotated <- qr.qty(qr(rep(1, nrow(x))), x)[-1, ]
  estimators <- c(estimators, list(ols = list(method = "ols")))
  sums <- Reduce(`+`, lapply(seq_len(draws), function(i) {
    study <- simulate_risk(rotated, slopes(), 1, estimators, replicates / draws)
    cbind(slopes = setNames(study$mse, study$estimator), prediction = study$prediction_mse)
  }))
  sweep(sums, 2, sums["ols", ], "/")[-nrow(sums), , drop = FALSE]
}

# The share of the slopes that a method's 95% intervals cover, and their width over lm()'s, as a
# geometric mean. `method` may be a list of arguments for the fit, and `arguments` go to confint().
scenario_coverage <- function(x, slopes, method, arguments, responses) {
  usual <- 2 * qt(0.975, nrow(x) - ncol(x) - 1) * sqrt(diag(solve(crossprod(x))))
  means <- rowMeans(replicate(responses, {
    beta <- slopes()
    fit <- do.call(keel_fit, c(list(x, drop(x %*% beta) + rnorm(nrow(x))), method))
    limits <- do.call(confint, c(list(fit), arguments))[-1, ]
    widths <- (limits[, 2] - limits[, 1]) / (sigma(fit) * usual)
    c(mean(limits[, 1] <= beta & beta <= limits[, 2]), mean(log(widths)))
  }))
  c(coverage = means[[1]], width = exp(means[[2]]))
}

# The mean squared error with which fits to 40 rows predict a new case. The `q` columns have
# correlations of 0.5, and the slopes are normal with standard deviation `spread`. Each of `fits` is
# a function of x and y.
saturation_errors <- function(q, spread, fits, responses) {
  rowMeans(replicate(responses, {
    x <- sqrt(0.5) * (matrix(rnorm(40 * q), 40) + rnorm(40))
    slopes <- rnorm(q, sd = spread)
    y <- drop(x %*% slopes) + rnorm(40)
    vapply(fits, function(fit) {
      miss <- coef(fit(x, y)) - c(0, slopes)
      1 + miss[[1]]^2 + (sum(miss[-1]^2) + sum(miss[-1])^2) / 2
    }, 1)
  }))
}

saturation_fits <- list(
  default = function(x, y) keel_fit(x, y),
  reml = function(x, y) keel_fit(x, y, k = "reml"),
  copy = function(x, y) keel_fit(rbind(x, x[1, ]), c(y, y[1]))
)

# For each of `methods`, the largest ratio of its default fit's prediction intervals to lm()'s, over
# the rows of `x`.
widest_predictions <- function(x, y, methods) {
  width <- function(limits) limits[, "upr"] - limits[, "lwr"]
  usual <- width(suppressWarnings(predict(lm(y ~ x), interval = "prediction")))
  vapply(methods, function(method) {
    max(width(predict(keel_fit(x, y, method), x, interval = "prediction")) / usual)
  }, 1)
}
