# The definitions in plain, dense R. Nothing here calls keel.

all_methods <- c("ols", "ridge", "liu", "two_parameter", "liu_type", "sk", "compound")

# Fixed constants for a method, as arguments.
constants_for <- function(method, k = 0.3, d = 0.4) {
  c(
    list(method = method),
    if (!method %in% c("ols", "liu")) list(k = k),
    if (!method %in% c("ols", "ridge", "compound")) list(d = d)
  )
}

# Correlated columns with unequal means and spreads, and unequal weights.
random_problem <- function(seed, n = 30, p = 4, correlation = 0.9) {
  withr::local_seed(seed)
  x <- sqrt(1 - correlation) * matrix(rnorm(n * p), n) + sqrt(correlation) * rnorm(n)
  y <- 2 + drop(x %*% rnorm(p)) + rnorm(n)
  x <- sweep(sweep(x, 2, runif(p, 0.5, 3), "*"), 2, runif(p, -2, 2), "+")
  colnames(x) <- paste0("x", seq_len(p))
  list(x = x, y = y, w = runif(n, 0.2, 3))
}

# Every combination of scaling and intercept.
design_grid <- function() {
  grid <- expand.grid(
    scale = c("unit", "sd", "none"), mode = c("free", "shrunk", "none"), stringsAsFactors = FALSE
  )
  split(grid, seq_len(nrow(grid)))
}

# keel_fit() with the intercept as one of "free", "shrunk" and "none".
fit_in_mode <- function(x, y, w, scale, mode, arguments = list()) {
  do.call(keel_fit, c(
    list(x, y, weights = w, scale = scale),
    list(intercept = mode != "none", shrink_intercept = mode == "shrunk"),
    arguments
  ))
}

pseudo_inverse <- function(a) {
  MASS::ginv(a, tol = 1e-12)
}

# `method` is a name, or a shrinkage factor as a function of falling eigenvalues, k and d.
ref_map <- function(a, method, k = 0, d = 0) {
  if (is.function(method)) {
    e <- eigen(a, symmetric = TRUE)
    return(e$vectors %*% (method(pmax(e$values, 1e-300), k, d) * t(e$vectors)))
  }
  i <- diag(nrow(a))
  switch(method,
    ols = i,
    ridge = solve(a + k * i, a),
    liu = solve(a + i, a + d * i),
    two_parameter = solve(a + k * i, a + k * d * i),
    liu_type = solve(a + k * i, a - d * solve(a + k * i, a)),
    sk = solve(a + i, a + d * solve(a + k * i, a)),
    compound = solve(a + k * i, (i + k * diag(1 / diag(a), nrow(a))) %*% a)
  )
}

# The working design. `to_original` maps (level, slopes) to the original units.
ref_working <- function(x, w, scale, mode) {
  means <- colSums(w * x) / sum(w)
  centre <- if (mode == "free" || (mode == "shrunk" && scale != "none")) means else 0 * means
  z <- sweep(x, 2, centre)
  lengths <- sqrt(colSums(w * z^2))
  divisor <- switch(scale, unit = lengths, sd = lengths / sqrt(sum(w > 0) - 1), none = lengths^0)
  z <- sweep(z, 2, divisor, "/")
  to_original <- diag(1 / divisor, ncol(x))
  if (mode != "none") {
    to_original <- rbind(c(1, -centre / divisor), cbind(0, to_original))
  }
  list(z = if (mode == "shrunk") cbind(1, z) else z, to_original = to_original)
}

# The estimator on fixed working columns. `linear` maps y to (level, slopes).
ref_solve <- function(z, y, w, free, method, k = 0, d = 0) {
  centre <- if (free) colSums(w * z) / sum(w) else numeric(ncol(z))
  zc <- sweep(z, 2, centre)
  a <- crossprod(zc, w * zc)
  to_base <- pseudo_inverse(a) %*% t(w * zc)
  g <- ref_map(a, method, k, d)
  linear <- g %*% to_base
  if (free) {
    linear <- rbind(w / sum(w) - drop(centre %*% linear), linear)
  }
  b <- drop(to_base %*% y)
  rank <- qr(sqrt(w) * zc)$rank
  df <- sum(w > 0) - rank - free
  e <- y - free * weighted.mean(y, w) - drop(zc %*% b)
  full <- if (free) cbind(1, z) else z
  list(
    z = z, full = full, a = a, g = g, b = b, q = rank, df = df, s2 = sum(w * e^2) / df,
    linear = linear, working = drop(linear %*% y), hat = full %*% linear,
    residuals = y - drop(full %*% linear %*% y)
  )
}

ref_fit <- function(x, y, w = NULL, scale = "unit", mode = "free", method = "ridge", k = 0, d = 0) {
  if (is.null(w)) w <- rep(1, length(y))
  design <- ref_working(x, w, scale, mode)
  fit <- ref_solve(design$z, y, w, mode == "free", method, k, d)
  linear <- design$to_original %*% fit$linear
  c(fit, design["to_original"], list(
    y = y, w = w, free = mode == "free", coefficients = unname(drop(linear %*% y)),
    sampling = unname(fit$s2 * linear %*% (t(linear) / ifelse(w > 0, w, Inf)))
  ))
}

ref_spectrum <- function(fit) {
  e <- eigen(fit$a, symmetric = TRUE)
  keep <- seq_len(fit$q)
  list(lambda = e$values[keep], alpha = drop(crossprod(e$vectors[, keep], fit$b)))
}

# The restricted likelihood's k, with `tilt` times log k added, and its sigma^2.
ref_reml <- function(fit, tilt = 0) {
  e <- ref_spectrum(fit)
  rss <- if (fit$df > 0) fit$df * fit$s2 else 0
  squares <- function(k) rss + sum(e$lambda * e$alpha^2 * k / (e$lambda + k))
  k <- ref_argmin_k(function(k) {
    sum(log1p(e$lambda / k)) + (fit$df + fit$q) * log(squares(k)) + tilt * log(k)
  })
  list(k = k, sigma2 = squares(k) / (fit$df + fit$q))
}

# A grid, then the root of a central difference.
ref_argmin_k <- function(criterion, grid = seq(-14, 12, by = 0.5)) {
  f <- function(t) criterion(exp(t))
  best <- grid[which.min(vapply(grid, f, 1))]
  if (best %in% range(grid)) {
    return(exp(best))
  }
  exp(uniroot(function(t) f(t + 1e-4) - f(t - 1e-4), best + c(-0.5, 0.5), tol = 1e-12)$root)
}

# What "total" adds to the sampling covariance, in working units. `omega` is the base's covariance.
ref_bias_covariance <- function(fit, omega = fit$s2 * pseudo_inverse(fit$a)) {
  v <- eigen(fit$a, symmetric = TRUE)$vectors
  seen <- seq_len(fit$q)
  noise <- diag(crossprod(v, omega %*% v))[seen]
  tau2 <- rep(min(fit$s2 / ref_reml(fit, 1)$k, (sum(fit$b^2) + sum(noise)) / fit$q), ncol(v))
  if (fit$df > 0) {
    alpha2 <- crossprod(v, fit$b)[seen]^2
    large <- alpha2 - noise * log(sum(noise)^2 / sum(noise^2))
    tau2[seen] <- pmax(pmin(tau2[seen], alpha2 + 4 * noise), large)
  }
  bias <- (fit$g - diag(nrow(v))) %*% v
  # The base estimate has no part in the null space, so G has nothing there to keep.
  bias[, -seen] <- -v[, -seen]
  bias %*% (tau2 * t(bias))
}

ref_total_covariance <- function(fit) {
  slopes <- if (fit$free) fit$to_original[, -1, drop = FALSE] else fit$to_original
  fit$sampling + unname(slopes %*% ref_bias_covariance(fit) %*% t(slopes))
}

# A fit's base estimate, in the form of `ref_fit()`, from its state. It serves for any base.
# `method` is as in `ref_map()`.
ref_from_state <- function(fit, method = fit$method) {
  state <- fit$state
  s2 <- fit$shrunk$sigma^2
  v <- state$eigenvectors
  a <- v %*% (state$eigenvalues * t(v))
  shape <- state$shape[length(c(state$free, state$level)) + seq_len(ncol(v)), , drop = FALSE] %||%
    diag(1 / sqrt(state$eigenvalues), ncol(v))
  to_original <- diag(1 / state$scales, length(state$scales))
  if (state$intercept != "none") {
    centres <- state$centres[seq_along(state$scales)]
    to_original <- rbind(c(1, -centres / state$scales), cbind(0, to_original))
  }
  slopes <- if (state$intercept == "free") to_original[, -1, drop = FALSE] else to_original
  if (!is.null(state$sweep)) {
    # The free coefficients make up for what the shrunk ones lose.
    basis <- state$sweep$basis
    swept <- (diag(nrow(basis)) - basis %*% state$sweep$projection)[, state$sweep$shrunk]
    listed <- seq_len(sum(!is.na(coef(fit)))) + (state$intercept != "free")
    slopes <- (to_original %*% swept)[listed, , drop = FALSE]
  }
  list(
    a = a, b = drop(v %*% state$alpha), q = ncol(v), df = df.residual(fit), s2 = s2,
    g = ref_map(a, method, fit$k %||% 0, fit$d %||% 0),
    omega = s2 * tcrossprod(v %*% shape), slopes = slopes
  )
}

# The "total" covariance of the coefficients that are not NA.
ref_total_from_state <- function(fit, method = fit$method) {
  ref <- ref_from_state(fit, method)
  added <- ref$slopes %*% ref_bias_covariance(ref, ref$omega) %*% t(ref$slopes)
  vcov(fit, "sampling", complete = FALSE) + added
}

# The working coefficients without some cases, with the working columns held.
ref_without <- function(fit, cases, method, k = 0, d = 0) {
  ref_solve(fit$z[-cases, , drop = FALSE], fit$y[-cases], fit$w[-cases], fit$free, method, k, d)
}

ref_criterion <- function(rule, base, method, k = 0, d = 0) {
  if (rule == "loo") {
    cases <- which(base$w > 0)
    predicted <- function(i) sum(base$full[i, ] * ref_without(base, i, method, k, d)$working)
    return(weighted.mean((base$y[cases] - vapply(cases, predicted, 1))^2, base$w[cases]))
  }
  fit <- ref_solve(base$z, base$y, base$w, base$free, method, k, d)
  spread <- sum(diag(fit$g %*% pseudo_inverse(fit$a) %*% t(fit$g)))
  bias <- fit$g - diag(nrow(fit$g))
  rss <- sum(base$w * fit$residuals^2)
  n <- sum(base$w > 0)
  switch(rule,
    reml = spread + sum(bias^2) / base$reml_k,
    mse = fit$s2 * spread + sum((bias %*% fit$b)^2),
    cl = rss / fit$s2 + 2 * sum(diag(fit$hat)) - n,
    gcv = n * rss / (n - sum(diag(fit$hat)))^2
  )
}

# Equality of the numbers alone.
expect_close <- function(object, expected, tolerance = 1e-9, ...) {
  expect_equal(as.vector(unlist(object)), as.vector(unlist(expected)), tolerance = tolerance, ...)
}

# Agreement with values printed to `places` decimals.
expect_printed <- function(object, printed, places) {
  expect_lte(max(abs(unname(unlist(object)) - printed)), 0.501 * 10^-places)
}

# Longley's data in the units that he published.
longley_original <- function() {
  units <- c(1, 1000, 10, 10, 1000, 1, 1000)
  as.data.frame(Map(function(x, unit) round(x * unit, 1), longley, units), row.names = 1:16)
}
