# The check of `diagnose()` on whether shrinking helped.

diagnose_shrinkage <- function(fit, source) {
  path <- quote(plot(shrinkage_path(fit)))
  n <- stats::nobs(fit)
  df <- fit$df.residual
  if (df == 0) {
    return(not_checked("least squares has no error to compare with", path))
  }
  found <- prediction_ratio(fit)
  ratio <- found$ratio
  if (!is.finite(ratio)) {
    return(not_checked("the fit without shrinking has no error to compare with", path))
  }
  # How far the fit lies from its base, as an F statistic.
  own <- path_table(fit, own_constants(fit), FALSE)
  q <- max(1, length(fit_eigenvalues(fit)))
  distance <- (own$gcv * (n - own$df)^2 / (n * base_sigma(fit)^2) - df) / q
  rejected <- isTRUE(stats::pf(distance, q, df, lower.tail = FALSE) < 0.01)
  text <- c(
    if (abs(ratio - 1) < 0.005) {
      "Shrinking makes almost no difference to"
    } else {
      c("Shrinking ", if (ratio < 1) "lowers" else "raises")
    },
    " the squared error in predicting a left-out case",
    if (abs(ratio - 1) >= 0.005) c(" by ", percent(abs(ratio - 1))), found$how, "."
  )
  if (ratio <= 1.05 || !rejected) {
    return(if (ratio > 1.02) new_finding("note", text, path) else new_finding("fine", text))
  }
  base <- new_inference(fit)$tested$coefficients
  errors <- standard_errors(new_inference(fit))
  moves <- replace(abs(fit$coefficients - base) / errors, fit$assign == 0L, NA)
  i <- which.max(moves)
  text <- c(
    text, " It removes more than noise could have put there",
    if (length(i) == 1L) {
      c(
        ": it takes ", format_names(names(base)[i]), " from ", rough_number(base[[i]], 3L), " to ",
        rough_number(fit$coefficients[[i]], 3L)
      )
    }, "."
  )
  picture <- function() {
    flagged <- top_cases(moves, 3L)
    new_picture(
      base / errors, fit$coefficients / errors, "Unshrunk slope, in standard errors",
      "Shrunk slope",
      "diagonal", flagged = flagged, labels = names(base)[flagged], shown = which(!is.na(moves))
    )
  }
  undone <- intersect(c("components", "target"), names(fit$call))
  advice <- update_call(
    source, c(method = "ols", sapply(undone, function(name) NULL, simplify = FALSE))
  )
  new_finding("problem", text, advice, picture = picture)
}

# The `ratio` of a shrunk fit's squared error in predicting left-out cases to its base's, and `how`
# it was found. Constants that were chosen from the data flatter the fit, so they are chosen again
# without each case. Only with many cases for each coefficient is that too slight to be worth it.
prediction_ratio <- function(fit) {
  n <- stats::nobs(fit)
  is_tuned <- length(fit_rules(fit)) > 0L ||
    any(vapply(fit_spec(fit)[c("k", "d")], is.function, NA))
  if (is_tuned && has_loo(fit) && n < 100 * column_count(fit) && n * column_count(fit)^2 < 1e8) {
    found <- refitted_ratio(fit)
    if (is.finite(found$ratio)) {
      return(found)
    }
  }
  errors <- function(fit) path_table(fit, own_constants(fit), has_loo(fit))
  own <- errors(fit)
  ratio <- if (has_loo(fit)) own$loo / errors(refit(fit, spec = unshrunk_spec()))$loo else NA
  if (is.finite(ratio) && ratio > 0) {
    return(list(ratio = ratio, how = if (is_tuned) ", with its constants held fixed"))
  }
  list(
    ratio = own$gcv / (n * base_sigma(fit)^2 / fit$df.residual),
    how = c(
      ", as GCV estimates it",
      if (is_tuned) ", which flatters constants that were chosen from the data"
    )
  )
}

# Each case is a fold of its own, where that is quick.
refitted_ratio <- function(fit) {
  cases <- counted_rows(fit_rows(fit))
  n <- length(cases)
  is_quick <- n <= 100L && column_count(fit) <= 30L && !tunes_on_rows(fit_spec(fit))
  count <- if (is_quick) n else min(n, 10L)
  folds <- split(cases, rank((seq_len(n) * (sqrt(5) - 1) / 2) %% 1) %% count)
  errors <- lapply(folds, function(fold) {
    weights <- weights_without(fit, fold)
    shrunk <- refit_if_defined(fit, weights = weights)
    base <- refit_if_defined(fit, weights = weights, spec = unshrunk_spec())
    # Cases that alone determine a coefficient cannot be predicted.
    if (!is.null(shrunk) && isTRUE(base$df.residual == fit$df.residual - length(fold))) {
      sqrt(fit$weights[fold] %||% 1) * cbind(shrunk$residuals[fold], base$residuals[fold])
    }
  })
  errors <- do.call(rbind, errors)
  if (NROW(errors) < n / 2) {
    return(list(ratio = NA))
  }
  size <- function(j) norm(errors[, j, drop = FALSE], "F")
  list(
    ratio = (size(1L) / size(2L))^2,
    how = c(", with its constants chosen again", if (count < n) " in each of ten folds")
  )
}
