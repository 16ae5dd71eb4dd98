# The checks of `diagnose()` that need no rows: collinearity, and whether shrinking helped.

vif_limits <- c(note = 5, problem = 10)

diagnose_collinearity <- function(fit) {
  shrunk <- !is_unshrunk(fit)
  look <- quote(collinearity(fit))
  shrink <- if (shrunk) quote(plot(shrinkage_path(fit))) else quote(update(fit, method = "ridge"))
  columns <- length(fit$coefficients)
  copies <- copy_count(fit)
  if (fit$df.residual == 0) {
    text <- c(
      "There are ", format_count(columns), " coefficients for ",
      format_count(stats::nobs(fit) - copies), if (copies > 0) " distinct",
      " cases, so ", if (shrunk) "they rest on the shrinking." else "the fit only repeats the data."
    )
    return(new_finding(if (shrunk) "note" else "problem", text, shrink, look))
  }
  if (anyNA(fit$coefficients)) {
    aliased <- names(fit$coefficients)[is.na(fit$coefficients)]
    text <- c("The other columns determine ", format_terms(aliased), ", so the fit has NA there.")
    return(new_finding("problem", text, look))
  }
  found <- collinearity(fit)
  inflation <- inflation_before(found)
  largest <- max(1, inflation)
  if (largest <= vif_limits[["note"]]) {
    text <- c("The largest variance inflation factor is ", rough_number(largest), ".")
    return(new_finding("fine", text))
  }
  severity <- if (largest > vif_limits[["problem"]]) "problem" else "note"
  tied <- names(inflation)[inflation > vif_limits[[severity]]]
  text <- describe_overlap(tied, largest, severity)
  if (!shrunk) {
    if (is_from_powers(tied, fit)) {
      text <- c(text, ". Centring a predictor before taking its powers or products may cure it.")
      return(new_finding(severity, text, look))
    }
    return(new_finding(severity, c(text, "."), if (severity == "problem") shrink else look, look))
  }
  after <- max(0, found$vif)
  text <- c(text, "; after shrinking, the largest inflation is ", rough_number(after), ".")
  # Shrinking does nothing for a free term.
  cured <- after <= vif_limits[["problem"]] && max(0, found$vif_before) >= 0.5 * largest
  new_finding(if (isTRUE(cured)) "note" else severity, text, if (isTRUE(cured)) look else shrink)
}

# The VIFs before any shrinking, largest first. A factor has one, on the scale of a column's.
inflation_before <- function(found) {
  columns <- found$vif_before %||% found$vif
  columns <- columns[!names(columns) %in% c(names(found$gvif), unlist(found$factors))]
  inflation <- c(found$gvif^(1 / found$term_df), columns[names(columns) != "(Intercept)"])
  sort(replace(inflation, is.na(inflation), Inf), decreasing = TRUE)
}

describe_overlap <- function(tied, largest, severity) {
  if (is.infinite(largest)) {
    return(c("The data cannot separate ", format_terms(tied), " from the other predictors"))
  }
  c(
    "The data ", if (severity == "problem") "can hardly" else "only partly", " separate ",
    format_terms(tied), " from the other predictors. That inflates a variance ",
    if (length(tied) > 1L) "up to ", rough_number(largest), " times"
  )
}

# Whether each of the `tied` terms shares a numeric variable with another of the model's.
is_from_powers <- function(tied, fit) {
  labels <- attr(fit$terms, "term.labels")
  if (!all(tied %in% labels)) {
    return(FALSE)
  }
  classes <- attr(fit$terms, "dataClasses")
  numeric <- names(classes)[classes == "numeric"]
  uses <- lapply(labels, function(label) intersect(all.vars(str2lang(label)), numeric))
  shared <- unlist(uses)[duplicated(unlist(uses))]
  all(vapply(uses[match(tied, labels)], function(used) any(used %in% shared), NA))
}

diagnose_shrinkage <- function(fit) {
  path <- quote(plot(shrinkage_path(fit)))
  n <- stats::nobs(fit)
  df <- fit$df.residual
  if (df == 0) {
    return(not_checked("least squares has no error to compare with", path))
  }
  errors <- function(fit) path_table(fit, own_constants(fit), has_loo(fit))
  own <- errors(fit)
  variance <- base_sigma(fit)^2
  ratio <- if (has_loo(fit)) own$loo / errors(refit(fit, spec = unshrunk_spec()))$loo else NA
  exact <- is.finite(ratio) && ratio > 0
  if (!exact) {
    ratio <- own$gcv / (n * variance / df)
  }
  if (!is.finite(ratio)) {
    return(not_checked("the fit without shrinking has no error to compare with", path))
  }
  # How far the fit lies from its base, as an F statistic.
  q <- max(1, length(fit_eigenvalues(fit)))
  distance <- (own$gcv * (n - own$df)^2 / (n * variance) - df) / q
  rejected <- isTRUE(stats::pf(distance, q, df, lower.tail = FALSE) < 0.01)
  text <- c(
    if (abs(ratio - 1) < 0.005) {
      "Shrinking makes almost no difference to"
    } else {
      c("Shrinking ", if (ratio < 1) "lowers" else "raises")
    },
    " the squared error in predicting a left-out case",
    if (abs(ratio - 1) >= 0.005) c(" by ", rough_number(100 * abs(ratio - 1)), "%"),
    if (!exact) ", as GCV estimates it", "."
  )
  if (ratio > 1.05 && rejected) {
    new_finding("problem", c(text, " It removes more than noise could have put there."), path)
  } else if (ratio > 1.02) {
    new_finding("note", text, path)
  } else {
    new_finding("fine", text)
  }
}
