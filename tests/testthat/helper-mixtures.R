blend_data <- function(n = 40, seed = 1) {
  withr::with_seed(seed, {
    x <- proportions(matrix(rexp(3 * n), n), 1) * 0.7 + rep(c(0.1, 0.2, 0), each = n)
    data <- data.frame(a = x[, 1], b = x[, 2], c = x[, 3], z = rnorm(n), f = gl(3, 1, n))
    surface <- drop(x %*% c(5, 2, 1)) + x[, 1] * (9 * x[, 2] + data$z)
    data$y <- surface + as.integer(data$f) + rnorm(n, sd = 0.1)
    data
  })
}

# Wald's F for the hypothesis that each row of `contrasts` times the coefficients is zero.
contrast_f <- function(fit, contrasts, type = "total") {
  value <- contrasts %*% coef(fit)
  covariance <- contrasts %*% vcov(fit, type) %*% t(contrasts)
  drop(crossprod(value, solve(covariance, value))) / length(value)
}

# `best_blend()` in a region that is not the experiment's.
far_blend <- function(...) {
  suppressWarnings(best_blend(...), classes = "keel_warning_extrapolation")
}

# Rough surfaces `y` and `cost` in `q` components, with limits that one of the runs meets: on a
# random sum of the components, on the sum of two, and on `cost`. `meets()` checks them in plain R.
limited_problem <- function(q, order, runs = 150) {
  x <- proportions(matrix(rexp(runs * q), runs, dimnames = list(NULL, paste0("x", 1:q))), 1)
  data <- data.frame(x, y = rnorm(runs), cost = rnorm(runs))
  fits <- keel(cbind(y, cost) ~ scheffe(., order = order), data, "ols")
  prices <- round(rnorm(q), 2)
  most <- c(x[1, ] %*% prices, x[1, 1] + x[1, 2], fitted(fits$cost)[[1]]) + 0.02
  total <- paste(prices, "*", colnames(x), collapse = " + ")
  limits <- paste(c(total, "x1 + x2", "cost"), "<=", sprintf("%.17g", most), collapse = " & ")
  meets <- function(blends, slack = 0) {
    sums <- cbind(as.matrix(blends[1:q]) %*% prices, blends$x1 + blends$x2)
    colSums(t(cbind(sums, predict(fits$cost, blends))) > most + slack) == 0
  }
  list(fits = fits, subject_to = as.formula(paste("~", limits)), meets = meets)
}

# Every blend of `q` components whose proportions are multiples of 1 / `steps`.
simplex_grid <- function(q, steps) {
  grid <- matrix(0, 1, 0)
  for (j in seq_len(q - 1)) {
    counts <- steps - rowSums(grid) + 1
    grid <- cbind(grid[rep(seq_along(counts), counts), , drop = FALSE], sequence(counts) - 1)
  }
  setNames(as.data.frame(cbind(grid, steps - rowSums(grid)) / steps), paste0("x", 1:q))
}
