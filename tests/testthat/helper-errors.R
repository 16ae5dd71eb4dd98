# Sandwich covariances and their degrees of freedom, written with n by n matrices as the papers
# write them.

# `fit` with errors of this `type`. `ways` has a vector for each way, or the periods.
errors_fit <- function(fit, type, ways = list()) {
  serial <- type == "HAC"
  suppressWarnings(
    as_keel(fit, type, cluster = if (!serial && length(ways) > 0L) ways, time = if (serial) ways),
    classes = "keel_warning_short_spell"
  )
}

errors_vcov <- function(fit, kind = "unshrunk") unname(vcov(fit, kind, complete = FALSE))
errors_df <- function(fit) unname(summary(fit)$test_df)
errors_contrast_df <- function(fit, contrasts) contrast_df(new_inference(fit), contrasts)

errors_se <- function(fit, kind = "unshrunk") {
  found <- summary(fit, kind)
  unname((if (kind == "unshrunk") found$unshrunk else found$coefficients)[, "Std. Error"])
}

# Wald's statistic for a set of positions, or for a list of a `matrix` and its `rhs`.
errors_wald <- function(fit, set, kind = "unshrunk") {
  wald_tests(new_inference(fit, kind), list(set))[[1L, "chisq"]]
}

# For each of `sets`: its `count` of contrasts, the `scale` of Wald's F, and its denominator's `df`.
errors_joint <- function(fit, sets, kind = "unshrunk") {
  tests <- as.data.frame(wald_tests(new_inference(fit, kind), sets))
  list(count = tests$df, scale = tests$f * tests$df / tests$chisq, df = tests$error_df)
}

errors_ols <- function(...) keel(..., method = "ols")

expect_within_share <- function(found, expected, share) {
  expect_lt(max(abs(found / expected - 1)), share)
}

# Degrees of freedom are right to 1%, or are over 1,000 if the true ones are.
expect_df <- function(found, expected) {
  expect_true(all(abs(found / expected - 1) < 0.01 | pmin(found, expected) > 1000))
}

# A power of a symmetric matrix that has no negative eigenvalue, by the pseudo-inverse.
ref_power <- function(x, power) {
  parts <- eigen(x, symmetric = TRUE)
  kept <- parts$values > 1e-10
  vectors <- parts$vectors[, kept, drop = FALSE]
  vectors %*% (parts$values[kept]^power * t(vectors))
}

# For least squares on `x` of full rank: the covariance `vcov`, and `eta()`, which gives the degrees
# of freedom of the HTZ test of a matrix of contrasts. For one contrast they are Satterthwaite's.
ref_errors <- function(x, y, type, cluster = seq_along(y), weights = rep(1, length(y)),
                       p = ncol(x)) {
  counts <- weights > 0
  x <- sqrt(weights[counts]) * x[counts, , drop = FALSE]
  y <- sqrt(weights[counts]) * y[counts]
  members <- split(seq_along(y), cluster[counts], drop = TRUE)
  n <- length(y)
  count <- length(members)
  to_coefficients <- unname(qr.solve(x, diag(n)))
  to_residuals <- diag(n) - x %*% to_coefficients
  power <- switch(type, HC2 = , CR2 = -0.5, HC3 = , CR3 = -1, 0)
  # Each cluster's score, as a linear map of y.
  maps <- lapply(members, function(i) {
    own <- to_residuals[i, i, drop = FALSE]
    adjust <- if (power == 0) diag(length(i)) else ref_power(own, power)
    to_coefficients[, i, drop = FALSE] %*% adjust %*% to_residuals[i, , drop = FALSE]
  })
  scores <- matrix(vapply(maps, function(map) drop(map %*% y), numeric(ncol(x))), ncol(x))
  if (type == "HAC") {
    terms <- max(1, floor(0.4 * count^(2 / 3)))
    angles <- outer(seq_len(count) - 0.5, seq_len(terms)) * pi / count
    scores <- scores %*% cos(angles) * sqrt(2 / terms)
  }
  multiplier <- switch(
    type, HC1 = n / (n - p), CR1 = count / (count - 1) * (n - 1) / (n - p), CR3 = 1 - 1 / count, 1
  )
  eta <- function(contrasts) {
    contrasts <- matrix(contrasts, ncol = ncol(x))
    standard <- solve(t(chol(tcrossprod(contrasts %*% to_coefficients))), contrasts)
    q <- nrow(standard)
    # Entry (s, t) of the estimate is the quadratic form y'Ay, whose variance is tr(AA' + AA).
    rows <- lapply(
      seq_len(q), function(s) vapply(maps, function(map) drop(standard[s, ] %*% map), y)
    )
    variance <- function(s, t) {
      form <- tcrossprod(rows[[s]], rows[[t]])
      sum(form * (form + t(form)))
    }
    q * (q + 1) / sum(outer(seq_len(q), seq_len(q), Vectorize(variance)))
  }
  list(vcov = multiplier * tcrossprod(scores), eta = eta)
}

ref_coefficient_df <- function(reference, positions = seq_len(ncol(reference$vcov))) {
  apply(diag(ncol(reference$vcov))[positions, , drop = FALSE], 1L, reference$eta)
}

# CR2's errors and degrees of freedom with no n by n matrix, for larger data.
ref_large_errors <- function(x, y, cluster = NULL) {
  decomposition <- qr(x)
  q <- qr.Q(decomposition)
  weights <- q %*% t(backsolve(qr.R(decomposition), diag(ncol(x))))
  adjusted <- weights / sqrt(1 - rowSums(q^2))
  for (i in if (!is.null(cluster)) split(seq_along(y), cluster)) {
    own <- q[i, , drop = FALSE]
    root <- ref_power(diag(ncol(x)) - crossprod(own), -0.5)
    adjusted[i, ] <- own %*% root %*% t(backsolve(qr.R(decomposition), diag(ncol(x))))
  }
  total <- if (is.null(cluster)) as.matrix else function(values) rowsum(values, cluster)
  df <- function(j) {
    overlaps <- total(q * adjusted[, j])
    own <- total(weights[, j]^2)
    sum(own)^2 / (sum(own^2) + sum(crossprod(overlaps)^2) - sum(rowSums(overlaps^2)^2))
  }
  scores <- total(adjusted * qr.resid(decomposition, y))
  list(se = sqrt(colSums(scores^2)), df = vapply(seq_len(ncol(x)), df, 1))
}

# The degrees of freedom of the HTZ test of all the coefficients at `positions`, from each pair of
# clusters in turn. Without `pairs`, only an upper bound, from each cluster with itself.
ref_large_eta <- function(x, positions, cluster, pairs = TRUE) {
  decomposition <- qr(x)
  q <- qr.Q(decomposition)
  contrasts <- qr.Q(qr(t(backsolve(qr.R(decomposition), diag(ncol(x))))[, positions]))
  rows <- lapply(split(seq_len(nrow(x)), cluster), function(i) q[i, , drop = FALSE])
  spread <- function(p) sum(diag(p))^2 + sum(p * t(p))
  total <- sum(vapply(rows, function(own) spread(tcrossprod(own %*% contrasts)), 1))
  overlaps <- if (pairs) {
    lapply(rows, function(own) {
      crossprod(own, ref_power(diag(nrow(own)) - tcrossprod(own), -0.5) %*% own %*% contrasts)
    })
  }
  for (g in seq_along(overlaps)) {
    for (other in overlaps[seq_len(g - 1L)]) {
      total <- total + 2 * spread(crossprod(overlaps[[g]], other))
    }
  }
  length(positions) * (length(positions) + 1) / total
}

# Rows in no order, in unequal clusters `g`, with periods `t`, a factor `f` and weights `w`.
clustered_data <- function(n = 120, clusters = 9, periods = 7, seed = 1) {
  withr::local_seed(seed)
  g <- sample(c(seq_len(clusters), sample(clusters, n - clusters, TRUE, seq_len(clusters) + 2)))
  data <- data.frame(
    g = g, t = sample(rep_len(seq_len(periods), n)), f = factor(sample(letters[1:3], n, TRUE)),
    x = stats::rnorm(clusters)[g] + stats::rnorm(n), u = 5 + stats::rlnorm(n),
    w = stats::rexp(n) + 0.1
  )
  data$y <- data$x + stats::rnorm(clusters)[g] + stats::rnorm(n) * (1 + abs(data$x))
  data
}

all_error_types <- c(paste0("HC", 0:3), paste0("CR", 0:3), "HAC")

# The ways that `type` takes, given the `cluster`.
ways_for <- function(type, cluster) if (startsWith(type, "HC")) list() else list(cluster)

cluster_for <- function(type, cluster) if (startsWith(type, "HC")) seq_along(cluster) else cluster
