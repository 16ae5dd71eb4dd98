# Sets that overturn a conclusion, by brute force.

# `KEEL_FRAGILITY_SEEDS` multiplies the number of seeded problems.
seeds <- function(count) seq_len(count * as.double(Sys.getenv("KEEL_FRAGILITY_SEEDS", 1)))

expect_no_faults <- function(seeds, faults) {
  found <- lapply(seeds, function(seed) sprintf("seed %d: %s", seed, faults(seed)))
  expect_identical(unlist(found), character())
}

read_flips <- function(name) {
  folder <- Sys.getenv("KEEL_FLIPS_DIR")
  skip_if_not(dir.exists(folder), "KEEL_FLIPS_DIR does not hold the published regressions")
  read.csv(file.path(folder, paste0(name, ".csv")))
}

# A small regression with, by its seed, high leverage, ties, weights, a factor and an offset.
fragile_problem <- function(seed, n = 11) {
  withr::local_seed(seed)
  data <- data.frame(x = rnorm(n), u = rnorm(n), g = factor(sample(rep_len(c(1:3, 1), n))), w = 1)
  data$y <- runif(1, 0, 1.5) * data$x + data$u + rt(n, 3)
  has <- runif(5) < 0.4
  if (has[1]) data[1:2, c("x", "u")] <- data[1:2, c("x", "u")] * 10^runif(4, 0, 2)
  if (has[2]) data[c("x", "u", "y")] <- round(data[c("x", "u", "y")])
  if (has[3]) data$w <- c(rexp(n - 1), 0)
  data$o <- if (has[4]) round(rnorm(n)) else 0
  formula <- if (has[5]) y ~ x + u + g + offset(o) else y ~ x + u + offset(o)
  environment(formula) <- environment()
  list(data = data, formula = formula)
}

# A function of the deleted rows, which gives least squares' estimate of `term`, its standard error
# and df, or NULL if it is not estimable.
ref_refitter <- function(model, term) {
  root <- sqrt(weights(model) %||% rep(1, nobs(model)))
  x <- model.matrix(model)
  x <- root * x[, order(colnames(x) == term), drop = FALSE]
  y <- root * (model.response(model$model) - (model$offset %||% 0))
  function(rows) {
    kept <- setdiff(which(root > 0), rows)
    fit <- .lm.fit(x[kept, , drop = FALSE], y[kept], tol = 1e-10)
    r <- fit$rank
    if (r > 0 && fit$pivot[r] == ncol(x)) {
      df <- length(kept) - r
      c(fit$coefficients[r], sqrt(sum(fit$residuals^2) / df) / abs(fit$qr[r, r]), df)
    }
  }
}

# The same for a shrunk fit, with `free` and `shrunk` its working columns and `target` in their
# units. `functional` takes both sets of coefficients to the one in question.
ref_shrunk_refitter <- function(free, shrunk, y, w, functional, arguments, target = 0) {
  solve_on <- function(kept) {
    root <- sqrt(w[kept])
    f <- root * free[kept, , drop = FALSE]
    z <- root * shrunk[kept, , drop = FALSE]
    to_free <- pseudo_inverse(crossprod(f)) %*% t(f)
    swept <- z - f %*% to_free %*% z
    a <- crossprod(swept)
    g <- do.call(ref_map, c(list(a), arguments))
    to_base <- pseudo_inverse(a) %*% t(swept)
    fit <- .lm.fit(cbind(f, z), root * y[kept], tol = 1e-10)
    df <- length(kept) - fit$rank
    list(
      a = a, g = g, b = drop(to_base %*% (root * y[kept])) - target, q = fit$rank - ncol(f),
      df = df, s2 = sum(fit$residuals^2) / df, to_base = to_base, to_free = to_free, z = z,
      y = root * y[kept], f = f
    )
  }
  whole <- solve_on(which(w > 0))
  prior <- ref_bias_covariance(replace(whole, "g", list(0 * whole$g)))
  function(rows) {
    fit <- solve_on(setdiff(which(w > 0), rows))
    own <- functional[seq_len(ncol(free))]
    on_free <- drop(own %*% fit$to_free)
    on_shrunk <- functional[-seq_len(ncol(free))] - drop(on_free %*% fit$z)
    map <- on_free + drop(on_shrunk %*% fit$g %*% fit$to_base)
    # A penalty defines the coefficient at any rank, if the free columns determine their part of it
    # and it still depends on the response.
    if (max(abs(on_free %*% fit$f - own)) < 1e-8 && isTRUE(sum(map^2) > 1e-20)) {
      estimate <- sum(map * fit$y) + sum((on_shrunk - on_shrunk %*% fit$g) * target)
      # The rows show nothing of A's null space, whatever G would keep of it.
      bias <- drop(on_shrunk %*% fit$g %*% pseudo_inverse(fit$a) %*% fit$a) - on_shrunk
      total <- c(estimate, sqrt(fit$s2 * sum(map^2) + drop(bias %*% prior %*% bias)))
      # The test is the base's, if that can estimate the coefficient.
      base <- on_free + drop(on_shrunk %*% fit$to_base)
      missed <- base %*% fit$z - functional[-seq_len(ncol(free))]
      has_base <- max(abs(missed)) < 1e-7 * max(abs(functional))
      c(total, fit$df, if (has_base) c(sum(base * fit$y), sqrt(fit$s2 * sum(base^2))) else total)
    }
  }
}

# Least squares' estimate of `term` with its HC2 or CR2 error and Satterthwaite's df, as a function
# of the deleted rows. The error is NA if one cluster alone determines the estimate.
ref_cr2_refitter <- function(model, term, cluster = seq_len(nobs(model))) {
  plain <- ref_refitter(model, term)
  root <- sqrt(weights(model) %||% rep(1, nobs(model)))
  x <- root * model.matrix(model)
  y <- root * (model.response(model$model) - (model$offset %||% 0))
  function(rows) {
    estimate <- plain(rows)[1]
    if (is.null(estimate)) {
      return(NULL)
    }
    kept <- setdiff(which(root > 0), rows)
    parts <- svd(x[kept, , drop = FALSE])
    used <- parts$d > 1e-10 * parts$d[1]
    z <- drop(parts$u[, used] %*% (parts$v[colnames(x) == term, used] / parts$d[used]))
    m <- diag(length(kept)) - tcrossprod(parts$u[, used])
    unseen <- 0
    p <- vapply(split(seq_along(kept), cluster[kept]), function(g) {
      own <- eigen(m[g, g, drop = FALSE], symmetric = TRUE)
      along <- drop(z[g] %*% own$vectors)
      seen <- own$values > 1e-10
      unseen <<- unseen + sum(along[!seen]^2)
      drop(m[, g, drop = FALSE] %*% own$vectors %*% (along * seen / sqrt(pmax(own$values, 1e-10))))
    }, z)
    if (unseen > 1e-6 * sum(z^2)) {
      return(c(estimate, NA, 0))
    }
    c(estimate, sqrt(sum(crossprod(p, y[kept])^2)), max(1, sum(p^2)^2 / sum(crossprod(p)^2)))
  }
}

# What `summary()` tests, for a fit that `fit_to` makes from the rows of `data` that are left.
ref_summary_refitter <- function(fit_to, data, term) {
  function(rows) {
    left <- data[!seq_len(nrow(data)) %in% rows, ]
    fit <- tryCatch(suppressWarnings(fit_to(left)), keel_error = function(error) NULL)
    if (!is.null(fit) && !is.na(coef(fit)[term])) {
      inference <- new_inference(fit)
      at <- match(term, kept_labels(fit))
      test <- c(t_tests(inference)[at, 1:2], coefficient_df(inference)[at])
      unname(if (anyNA(test)) c(test[1], NA, 0) else replace(test, 3, max(test[3], 1)))
    }
  }
}

# A function of the deleted rows that remembers its results.
remembered <- function(refit) {
  known <- new.env()
  function(rows) {
    key <- paste(c("without", sort(rows)), collapse = " ")
    if (!exists(key, known, inherits = FALSE)) assign(key, refit(rows), known)
    get(key, known)
  }
}

# Whether a refit reaches each goal. A shrunk fit's has the estimate and error of its test at the
# end.
ref_reaches <- function(whole, refit, level = 0.95) {
  if (is.null(refit)) {
    return(c(sign = FALSE, significance = FALSE, opposite = FALSE))
  }
  tested <- function(fit) if (length(fit) > 3) fit[c(4, 5, 3)] else fit
  verdict <- function(fit) {
    fit <- tested(fit)
    margin <- if (fit[3] < 1) NA else qt((1 + level) / 2, fit[3]) * fit[2]
    sign(fit[1]) * (abs(fit[1]) > 1e-10 + margin)
  }
  own <- sign(tested(whole)[1])
  c(
    sign = isTRUE(sign(whole[1]) * refit[1] <= 1e-10),
    significance = isTRUE(verdict(refit) == own * (verdict(whole) == 0)),
    opposite = isTRUE(verdict(refit) == -own)
  )
}

# For each goal, the fewest of `units`, a list of rows, that reach it. NA if half of them do not.
ref_fewest <- function(refit, units, level = 0.95) {
  whole <- refit(integer())
  fewest <- c(sign = NA_integer_, significance = NA, opposite = NA)
  for (size in seq_len(length(units) %/% 2)) {
    reaches <- function(set) ref_reaches(whole, refit(unlist(units[set])), level)
    reached <- rowSums(combn(length(units), size, reaches)) > 0
    fewest[is.na(fewest) & reached] <- size
    if (!anyNA(fewest)) break
  }
  fewest
}

# What `fragility()` gets wrong, for each goal, against enumeration. `units` is named by label.
fragility_faults <- function(fit, term, refit, units, cluster = NULL, level = 0.95,
                             goals = c("sign", "significance", "opposite"), deletion = "exact") {
  fewest <- ref_fewest(refit, units, level)
  faults <- function(goal) {
    ask <- function(search) {
      arguments <- list(fit, term, goal, cluster = cluster, search = search, deletion = deletion)
      do.call(fragility, c(arguments, if (goal != "sign") list(level = level)))
    }
    found <- ask("auto")
    quick <- ask("heuristic")
    needed <- min(fewest[[goal]], length(units) %/% 2 + 1, na.rm = TRUE)
    confirms <- function(found) {
      after <- refit(unlist(units[found$cases[[1]]]))
      has_error <- fit$robust == "none" && isTRUE(after[3] > 0) && !is.na(after[2])
      is.na(found$size) || (
        length(found$cases[[1]]) == found$size &&
          ref_reaches(refit(integer()), after, level)[[goal]] &&
          abs(found$new_estimate - after[1]) < 1e-7 * (1 + abs(after[1])) &&
          (!has_error || abs(found$new_std_error - after[2]) < 1e-6 * (1 + after[2]))
      )
    }
    holds <- c(
      size = identical(found$size, fewest[[goal]]), lower = found$lower == needed,
      bound = quick$lower <= needed, set = confirms(found), heuristic = confirms(quick),
      # keel has no test where copies of rows are all that an exact fit has to spare.
      refit = !isFALSE(found$confirmed) || (deletion == "exact" && !is_plain_fit(fit)) ||
        isTRUE(found$new_std_error < 1e-12)
    )
    paste(goal, names(holds))[!holds %in% TRUE]
  }
  unlist(lapply(goals, faults))
}

case_units <- function(weights) {
  rows <- which(weights > 0)
  stats::setNames(as.list(rows), rows)
}
