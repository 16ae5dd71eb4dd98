# The check of `diagnose()` for collinearity. It needs no rows.

vif_limits <- c(note = 5, problem = 10)

# `outliers` are the cases that another check has found at fault.
diagnose_collinearity <- function(fit, source, outliers) {
  if (fit$df.residual == 0) {
    return(diagnose_saturation(fit, source))
  }
  if (anyNA(fit$coefficients)) {
    return(diagnose_aliasing(fit, source))
  }
  own <- own_inflation(fit)
  inflation <- own$inflation
  largest <- max(1, inflation)
  if (largest <= vif_limits[["note"]]) {
    return(new_finding("fine", c(
      "The largest variance inflation factor is ", rough_number(largest),
      if (own$has_derived) ", leaving aside powers and products", "."
    )))
  }
  look <- quote(collinearity(fit))
  severity <- if (largest > vif_limits[["problem"]]) "problem" else "note"
  tied <- names(inflation)[inflation > vif_limits[[severity]]]
  text <- describe_overlap(tied, largest, severity)
  if (severity == "note") {
    return(new_finding("note", c(text, "."), look))
  }
  if (length(outliers) > 0L) {
    rest <- refit(fit, weights = weights_without(fit, outliers), spec = unshrunk_spec())
    if (rest$rank == fit$rank && max(1, own_inflation(rest)$inflation) <= vif_limits[["problem"]]) {
      return(new_finding(
        "fine", "Only the outliers tie the predictors together.", is_symptom = TRUE
      ))
    }
  }
  tests <- t_tests(new_inference(own$fit))[, 4L]
  columns <- unique(c(intersect(tied, names(tests)), unlist(own$factors[tied])))
  weak <- sum(!(tests[columns] < 0.05) %in% TRUE)
  if (weak == 0L) {
    return(new_finding("note", c(text, ", but each is significant even so."), look))
  }
  if (!is_unshrunk(fit) && is_steadied(fit, own)) {
    text <- c(text, ". Shrinking has steadied the estimates, but adds no evidence on them.")
    return(new_finding("note", c(text, describe_combination(own$fit, inflation[tied])), look))
  }
  shrinking <- " Shrinking steadies the estimates, but adds no evidence."
  advice <- if (is_unshrunk(fit) && ridge_helps(fit)) update_call(source, list(method = "ridge"))
  text <- c(
    text, ", so a large p-value there does not show that an effect is absent.",
    describe_combination(own$fit, inflation[tied]),
    if (is.null(advice)) {
      c(" Only other data or fewer terms can mend this.", shrinking)
    } else {
      shrinking
    }
  )
  new_finding("problem", text, advice, picture = function() overlap_picture(fit, inflation))
}

diagnose_saturation <- function(fit, source) {
  shrunk <- !is_unshrunk(fit)
  copies <- copy_count(fit)
  text <- c(
    "There are ", format_count(length(fit$coefficients)), " coefficients for ",
    format_count(stats::nobs(fit) - copies), if (copies > 0) " distinct", " cases, so ",
    if (shrunk) {
      "they rest on the shrinking."
    } else {
      "the fit only repeats the data. Shrinking lets it predict, but adds no evidence."
    }
  )
  if (shrunk) {
    return(new_finding("note", text, quote(plot(shrinkage_path(fit)))))
  }
  picture <- function() {
    values <- fit_eigenvalues(fit)
    new_picture(seq_along(values), log10(values), "Component", "log10 of its eigenvalue", "series")
  }
  new_finding(
    "problem", text, update_call(source, list(method = "ridge")), picture = picture, is_first = TRUE
  )
}

diagnose_aliasing <- function(fit, source) {
  aliased <- is.na(fit$coefficients)
  whole <- setdiff(fit$assign[aliased], c(0L, fit$assign[!aliased]))
  can_drop <- !is.null(fit$terms) && all(fit$assign[aliased] %in% whole)
  advice <- if (can_drop) {
    dropped <- lapply(term_labels(fit)[whole], str2lang)
    update_call(source, list(), call("~", quote(.), sum_of(dropped, quote(.), "-")))
  }
  text <- c(
    "The other columns determine ", format_terms(names(fit$coefficients)[aliased]),
    ", so the fit has NA there, and their slopes include that effect.",
    " No estimator can tell them apart."
  )
  picture <- function() {
    places <- seq_along(aliased)
    labels <- utils::head(names(fit$coefficients)[aliased], 5L)
    new_picture(
      places, aliased, "Coefficient", "Aliased (1) or not (0)", flagged = places[aliased],
      labels = labels
    )
  }
  new_finding("problem", text, advice, picture = picture, is_first = TRUE)
}

# The `inflation` of each term, in the `fit` that lacks any powers and products of the others. Those
# are tied to their parts only by the choice of origin.
own_inflation <- function(fit) {
  found <- collinearity(fit)
  derived <- if (max(1, inflation_before(found)) > vif_limits[["note"]]) derived_columns(fit)
  if (any(derived)) {
    fit <- refit(fit, columns = which(!derived), errors = has_rows(fit))
    found <- collinearity(fit)
  }
  list(
    fit = fit, found = found, inflation = inflation_before(found), factors = found$factors,
    has_derived = any(derived)
  )
}

# Which slopes are powers or products of others, by the formula or by their values.
derived_columns <- function(fit) {
  assign <- fit_columns(fit)$assign
  derived <- logical(length(assign))
  if (!is.null(fit$terms) && is.null(attr(fit$terms, "mixture"))) {
    expressions <- lapply(term_labels(fit), str2lang)
    is_made_of <- function(x, parts) {
      is.numeric(x) || any(vapply(parts, identical, NA, x)) ||
        (is.call(x) && all(vapply(as.list(x)[-1L], is_made_of, NA, parts)))
    }
    is_derived <- vapply(seq_along(expressions), function(i) {
      x <- expressions[[i]]
      is_sum <- any(c("+", "-", "[") %in% all.names(x)) && !"^" %in% all.names(x)
      is.call(x) && !is_sum && is_made_of(x, expressions[-i])
    }, NA)
    is_basis <- vapply(expressions, rlang::is_call, NA, c("poly", "bs", "ns"))
    orders <- attr(fit$terms, "order")
    derived <- (is_derived | orders > min(orders))[assign] | (is_basis[assign] & duplicated(assign))
  }
  if (has_rows(fit) && length(assign) <= 40L && is.null(attr(fit$terms, "mixture"))) {
    rows <- fit_rows(fit)
    x <- rows_matrix(take_rows(rows, unique(spread_positions(200L, rows$n))))
    x <- sweep(x, 2L, pmax(apply(abs(x), 2L, max), .Machine$double.xmin), "/")
    is_varied <- apply(x, 2L, function(x) length(unique(x)) > 2L)
    for (k in which(is_varied)) {
      fits <- suppressWarnings(abs(stats::cor(x, x[, k] * x))) > 1 - 1e-10
      # A column that hardly varies changes nothing that it multiplies.
      is_copy <- suppressWarnings(abs(stats::cor(x))) > 1 - 1e-10
      derived <- derived | (rowSums(fits & !is_copy, na.rm = TRUE) > 0 & is_copy[, k] %in% FALSE)
    }
  }
  derived & !all(derived)
}

# The VIFs before any shrinking, largest first. A factor has one, on the scale of a column's.
inflation_before <- function(found) {
  columns <- found$vif_before %||% found$vif
  columns <- columns[!names(columns) %in% c(names(found$gvif), unlist(found$factors))]
  inflation <- c(found$gvif^(1 / found$term_df), columns[names(columns) != "(Intercept)"])
  # A matrix is named by its columns.
  is_matrix <- names(inflation) %in% setdiff(names(which(found$term_df > 1)), names(found$factors))
  inflation <- inflation[!is_matrix | length(columns) == 0L]
  sort(replace(inflation, is.na(inflation), Inf), decreasing = TRUE)
}

# Whether shrinking has ended the inflation, or cut it to a tenth. It does nothing for a free term.
is_steadied <- function(fit, own = own_inflation(fit)) {
  largest <- max(1, own$inflation)
  after <- max(0, own$found$vif)
  isTRUE(
    after <= max(vif_limits[["problem"]], largest / 10) &&
      max(0, own$found$vif_before) >= largest / 2
  )
}

# Whether the default ridge fit would end the inflation, and predict no worse.
ridge_helps <- function(fit) {
  spec <- new_spec("ridge", NULL, NULL, fit$robust, "unit", FALSE, NULL, keel_control())
  ridge <- if (!has_given_base(fit)) or_else(refit(fit, spec = spec), function(error) NULL)
  !is.null(ridge) && is_steadied(ridge) && !isTRUE(prediction_ratio(ridge)$ratio > 1.05)
}

describe_overlap <- function(tied, largest, severity) {
  others <- " from the other terms"
  if (is.infinite(largest)) {
    return(c("The data cannot separate ", format_terms(tied), others))
  }
  c(
    "The data ", if (severity == "problem") "can hardly" else "only partly", " separate ",
    format_terms(tied), others, ". That inflates a variance ", if (length(tied) > 1L) "up to ",
    rough_number(largest), " times"
  )
}

# The sum of the slopes with this `inflation` that the data determine best: the effect of moving
# them together, as they move in the data.
describe_combination <- function(fit, inflation) {
  inflation <- utils::head(inflation[names(inflation) %in% kept_labels(fit)], 200L)
  names <- names(inflation)
  if (length(names) < 2L || !all(is.finite(inflation))) {
    return(NULL)
  }
  classical <- covariance_matrix(new_inference(with_errors(fit, NULL)))[names, names]
  if (!all(is.finite(classical)) || min(diag(classical)) <= 0) {
    return(NULL)
  }
  # Each column's spread, but for a common factor.
  spreads <- sqrt(inflation / diag(classical))
  best <- eigen(classical * tcrossprod(spreads), TRUE)
  # If that too is inflated, these terms are tied to others and not to each other.
  if (best$values[[length(names)]] > vif_limits[["note"]]) {
    return(NULL)
  }
  weights <- spreads * best$vectors[, length(names)]
  shares <- abs(weights / spreads)
  weights <- weights / weights[[which(shares > 0.3 * max(shares))[[1L]]]]
  is_listed <- length(names) <= 5L
  if (is_listed) {
    weights <- signif(weights, 3L)
  }
  inference <- new_inference(fit)
  estimate <- sum(weights * inference$tested$coefficients[names])
  error <- sqrt(c(weights %*% covariance_matrix(inference)[names, names] %*% weights))
  if (!isTRUE(error > 0)) {
    return(NULL)
  }
  if (!is_listed) {
    t <- rough_number(abs(estimate) / error)
    return(c(" They do determine the effect of moving these in step (t = ", t, ")."))
  }
  c(
    " They do determine the sum of these slopes with weights ",
    format_list(rough_number(weights, 3L)),
    ": it is ", rough_number(estimate, 3L), ", with standard error ", rough_number(error), "."
  )
}

# The most inflated column, against what the others say of it.
overlap_picture <- function(fit, inflation) {
  labels <- slope_labels(fit)
  j <- stats::na.omit(match(names(inflation), labels))[1L]
  if (!has_rows(fit) || is.na(j) || length(labels) > max_form_columns || length(labels) < 2L) {
    tied <- which(inflation > vif_limits[["problem"]])
    return(new_picture(
      seq_along(inflation), log10(pmin(inflation, 1e16)), "Term", "log10 of the variance inflation",
      flagged = tied, labels = utils::head(names(tied), 5L)
    ))
  }
  rows <- fit_rows(fit)
  x <- rows_matrix(take_rows(rows, spread_rows(rows)))
  fitted <- regress_rows(
    new_rows(list(x[, -j, drop = FALSE]), nrow(x), x[, j]), has_constant(fit)
  )$fitted
  new_picture(fitted, x[, j], "As the other terms predict it", labels[[j]], "diagonal")
}
