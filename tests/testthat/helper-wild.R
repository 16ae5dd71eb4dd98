# Data with a missing-value code in some cases, and literal refits without any set of rows.

# `code` replaces `column` in the rows `wild`.
wild_data <- function(seed, code, column, n = 12, wild = 1, levels = 3) {
  withr::local_seed(seed)
  g <- factor(rep_len(seq_len(levels), n))
  data <- data.frame(x = runif(n), u = rnorm(n), g = g, w = runif(n, 0.5, 2))
  data$y <- 1.5 * data$x + 0.5 * data$u + rnorm(n, sd = 0.7)
  data[wild, column] <- code
  data
}

# Arguments of `keel()`, for each kind of fit.
wild_kinds <- list(
  ols = list(method = "ols"),
  weighted = list(method = "ols", weights = quote(w)),
  dummies = list(method = "ols", formula = y ~ x + u + g),
  absorbed = list(method = "ols", absorb = ~g, weights = quote(w)),
  ridge = list(method = "ridge", k = 0.3),
  unscaled = list(method = "ridge", k = 0.3, scale = "none", weights = quote(w)),
  free = list(method = "ridge", k = 0.3, free = ~x),
  absorbed_ridge = list(method = "ridge", k = 0.3, absorb = ~g),
  liu = list(method = "liu", d = 0.4),
  compound = list(method = "compound", k = 0.3),
  formula = list(method = "kibria_lukman", k = 0.1),
  huber = list(method = "ols", robust = "huber"),
  huber_ridge = list(method = "ridge", k = 0.3, robust = "huber")
)

# A fit of one kind, with `without(rows)`, which solves the normal equations of the other rows. That
# gives the `slopes`, the `fitted` values of all rows, and least squares' `sigma`, `df` and
# `errors`. It is NULL where a slope is lost. A level that is emptied has no fitted values.
wild_problem <- function(data, kind) {
  arguments <- utils::modifyList(list(formula = y ~ x + u, data = data), kind)
  fit <- suppressWarnings(do.call(keel, arguments))
  prior <- if (is.null(kind$weights)) rep(1, nrow(data)) else data$w
  gram <- prior * (fit$robustness$gram_weights %||% 1)
  held <- prior * (fit$robustness$weights %||% 1) * (fit$robustness$leverage %||% 1)
  has_levels <- !is.null(kind$absorb) || !is.null(kind$formula)
  constants <- model.matrix(if (has_levels) ~ 0 + g else ~1, data)
  values <- as.matrix(data[c("x", "u", "y")])
  shrunk <- if (is.null(kind$free)) c("x", "u") else "u"
  scales <- stats::setNames(utils::tail(fit$state$scales[1:2], length(shrunk)), shrunk)
  without <- function(rows) {
    kept <- setdiff(which(prior > 0), rows)
    # Each level's values are measured from its last case, which changes no slope. A wild value that
    # is left alone in its level then costs no digits.
    last <- rev(kept)[match(data$g, data$g[rev(kept)])]
    origin <- if (has_levels) values[last, ] else 0 * values
    x <- cbind(
      constants[, colSums(constants[kept, , drop = FALSE]) > 0, drop = FALSE],
      (values - origin)[, c("x", "u")]
    )
    free <- setdiff(colnames(x), shrunk)
    base <- lm.wfit(x[kept, ], (values - origin)[kept, "y"], held[kept], tol = 1e-14)
    if (base$rank < ncol(x)) {
      return(NULL)
    }
    theta <- base$coefficients
    if (kind$method != "ols") {
      sweep <- lm.wfit(x[kept, free, drop = FALSE], x[kept, shrunk], gram[kept], tol = 1e-14)
      z <- t(t(as.matrix(sweep$residuals)) / scales)
      b <- theta[shrunk] * scales
      lost <- theta[shrunk] - wild_shrink(crossprod(z, gram[kept] * z), b, kind) / scales
      theta[free] <- theta[free] + drop(matrix(sweep$coefficients, length(free)) %*% lost)
      theta[shrunk] <- wild_shrink(crossprod(z, gram[kept] * z), b, kind) / scales
    }
    sigma <- sqrt(sum(held[kept] * base$residuals^2) / base$df.residual)
    errors <- sigma * sqrt(diag(chol2inv(base$qr$qr, ncol(x))))
    list(
      slopes = theta[c("x", "u")], fitted = drop(x %*% theta) + origin[, "y"], sigma = sigma,
      df = base$df.residual, errors = stats::setNames(errors, colnames(x))
    )
  }
  list(fit = fit, data = data, without = without, prior = prior)
}

# Each system is scaled to a unit diagonal, since a wild value makes A's entries differ by 1e24.
wild_shrink <- function(a, b, kind) {
  ridge <- function(k, right) {
    unit <- sqrt(diag(a) + k)
    drop(solve((a + diag(k, nrow(a))) / outer(unit, unit), right / unit)) / unit
  }
  products <- drop(a %*% b)
  switch(kind$method,
    ridge = ridge(kind$k, products),
    liu = ridge(1, products + kind$d * b),
    compound = ridge(kind$k, products + kind$k * products / diag(a)),
    kibria_lukman = ridge(kind$k, products - kind$k * b)
  )
}

# Cook's distance of `rows`, up to a constant that is the same for all sets.
wild_distance <- function(problem, rows) {
  rest <- problem$without(rows)
  if (is.null(rest) || anyNA(rest$fitted)) {
    return(NaN)
  }
  sum(problem$prior * (fitted(problem$fit) - rest$fitted)^2)
}

# Calls `check(problem, label)` for each kind of fit, each size of code and each column. What it
# returns are faults, which are collected.
wild_faults <- function(check, kinds = names(wild_kinds), codes = 10^c(3, 6, 9, 12),
                        seed = 0, ...) {
  cells <- expand.grid(code = codes, column = c("x", "y"), kind = kinds, stringsAsFactors = FALSE)
  faults <- lapply(seq_len(nrow(cells)), function(i) {
    cell <- cells[i, ]
    data <- wild_data(seed + i, (-1)^(i %/% 3) * cell$code, cell$column, ...)
    found <- check(wild_problem(data, wild_kinds[[cell$kind]]), cell)
    sprintf("%s, %g in %s: %s", cell$kind, cell$code, cell$column, as.character(found))
  })
  as.character(unlist(faults))
}

# The names of the `checks` that do not hold.
failing <- function(...) {
  checks <- c(...)
  names(checks)[!checks %in% TRUE]
}

is_near <- function(ours, theirs, tolerance = 1e-5, size = abs(theirs)) {
  all(abs(ours - theirs) <= tolerance * size)
}
