#' Measure collinearity
#'
#' How nearly dependent the predictors are, and which of them are tied together.
#'
#' Two figures go by the name of condition number. `eigenvalue_ratio` belongs to
#' the working design, which by default is centred, so that its cross products
#' are the correlation matrix. `condition_number` is that of Belsley, Kuh and
#' Welsch (1980): a ratio of singular values, from columns of unit length that
#' are not centred and include the intercept. So it also sees a predictor that
#' hardly varies about its mean.
#'
#' A condition index above 30 marks a near dependence, and the columns with more
#' than half of their variance on that index take part in it. Where a stronger
#' dependence masks them, only the leading one is named. An index from 10 to
#' 30 is reported as a weak dependence if it has two such columns. Columns that
#' depend on each other exactly have infinite VIFs, and each such group has one
#' infinite index.
#'
#' @param x A fit from [keel()] or [lm()], a formula, or a numeric matrix or data
#'   frame of predictors.
#' @param data The formula's data. The formula needs no response.
#' @param intercept,weights,scale For a matrix, as in [keel_fit()].
#' @param ... For a formula, arguments of [keel()] that shape the design, such as
#'   `weights`, `subset` and `scale`. Otherwise not used.
#' @return A list of class `"keel_collinearity"`:
#'
#'   * `vif`, the variance inflation factor of each shrunk column. For a shrunk
#'     fit they are the fit's own, and `vif_before` has least squares'.
#'   * `gvif`, least squares' generalised factor for each term (Fox and Monette
#'     1992), and `term_df`, the rank of the term's columns. It does not depend
#'     on the contrasts. `gvif^(1 / term_df)` is on the scale of a VIF, and
#'     stands for a factor in print and in the plot, unless the fit is shrunk.
#'   * `eigenvalues` of the working design's cross products, and
#'     `eigenvalue_ratio`, the largest over the smallest. These and the VIFs
#'     follow a robust fit's `gram`.
#'   * `condition_indices`, smallest first, and `condition_number`, the largest.
#'   * `variance_proportions`, with a row for each index and a column for each
#'     coefficient. Each column sums to 1.
#'   * `ties`, a data frame with a row for each dependence: its `index`, and the
#'     names of its `columns`.
#'   * `dropped`, the constant columns, which are left out.
#'
#'   `vif` and the eigenvalues are those of what the free terms leave of the
#'   shrunk columns. With absorbed factors, every figure is for what they leave.
#' @references Belsley, D. A., Kuh, E. and Welsch, R. E. (1980). *Regression
#'   Diagnostics*. Wiley.
#'
#'   Fox, J. and Monette, G. (1992). Generalized collinearity diagnostics.
#'   *Journal of the American Statistical Association*, 87, 178-183.
#' @seealso [plot.keel_collinearity()]
#' @examples
#' collinearity(Employed ~ ., longley)
#' collinearity(hald[1:4])$vif
#' collinearity(keel(y ~ ., hald))
#' @export
collinearity <- function(x, ...) {
  check_supplied(x)
  UseMethod("collinearity")
}

#' @rdname collinearity
#' @export
collinearity.keel <- function(x, ...) {
  check_dots()
  if (is_unshrunk(x) && anyNA(x$coefficients)) {
    # Least squares drops aliased columns, which are what there is to see.
    return(new_collinearity(with_plain_state(x), shrunk = FALSE))
  }
  new_collinearity(x, !is_unshrunk(x), if (has_plain_gram(x)) x else with_plain_state(x))
}

#' @export
collinearity.fixest <- function(x, ...) {
  check_dots()
  collinearity(check_fit(x, errors = FALSE))
}

#' @export
collinearity.lm_robust <- collinearity.fixest

#' @rdname collinearity
#' @export
collinearity.lm <- function(x, ...) {
  check_dots()
  columns <- stats::model.matrix(x)
  slopes <- attr(columns, "assign") != 0L
  fit <- columns_fit(columns[, slopes, drop = FALSE], !all(slopes), x$weights)
  fit[c("terms", "assign")] <- list(stats::terms(x), attr(columns, "assign"))
  new_collinearity(fit, shrunk = FALSE)
}

#' @rdname collinearity
#' @export
collinearity.formula <- function(x, data = NULL, ...) {
  estimator <- c("method", "k", "d", "robust", "target", "control")
  advice <- "`...` only shapes the design. For a shrunk fit, use `collinearity(keel(...))`."
  check_dots(
    c("weights", "subset", "na.action", "offset", "contrasts", "scale", "shrink_intercept"),
    refusals(estimator, advice)
  )
  if (length(x) == 2L) {
    # Any response will do, if it has the right length.
    plain <- model_data(data, "data", x)
    first <- evaluate_frame(x, plain, "data", list(na.action = stats::na.pass))
    x[[3L]] <- x[[2L]]
    x[[2L]] <- call("numeric", nrow(first))
  }
  arguments <- match.call(expand.dots = FALSE)$...
  # As expressions, since `weights` and `subset` are looked up in the data.
  call <- as.call(c(keel, list(x, data, k = 0), arguments))
  new_collinearity(eval(call, parent.frame()), shrunk = FALSE)
}

#' @rdname collinearity
#' @export
collinearity.default <- function(x, intercept = TRUE, weights = NULL, scale = "unit", ...) {
  check_dots()
  if (!is.data.frame(x) && !inherits(x, "Matrix") && (!is.atomic(x) || is.null(x))) {
    stop_keel("`x` must be a fit, a formula, or a numeric matrix or data frame.", describe(x))
  }
  new_collinearity(columns_fit(x, intercept, weights, scale), shrunk = FALSE)
}

columns_fit <- function(x, intercept, weights, scale = "unit") {
  keel_fit(x, numeric(NROW(x)), k = 0, scale = scale, intercept = intercept, weights = weights)
}

# Belsley's diagnostics and the generalised VIFs come from the fit `plain`.
new_collinearity <- function(fit, shrunk, plain = fit) {
  labels <- names(fit$coefficients)
  kept <- kept_positions(plain)
  vifs <- lapply(core(rs_inflation(fit)), stats::setNames, shrunk_labels(fit))
  eigenvalues <- fit_eigenvalues(fit)
  eigenvalues <- c(eigenvalues, numeric(length(vifs$before) - length(eigenvalues)))
  by_term <- term_inflation(fit, plain)
  belsley <- core(rs_belsley(fit_state(plain)))
  colnames(belsley$proportions) <- labels[kept]
  or_missing <- function(values, value) if (length(values) > 0L) value else NA_real_
  structure(
    list(
      vif = if (shrunk) vifs$after else vifs$before,
      vif_before = if (shrunk) vifs$before,
      eigenvalues = eigenvalues,
      eigenvalue_ratio = or_missing(eigenvalues, max(eigenvalues) / min(eigenvalues)),
      condition_number = or_missing(belsley$indices, max(belsley$indices)),
      condition_indices = belsley$indices,
      variance_proportions = belsley$proportions,
      ties = find_ties(belsley$indices, belsley$proportions),
      # A model matrix brings its own column of ones.
      dropped = setdiff(labels[setdiff(seq_along(labels), kept)], "(Intercept)"),
      gvif = by_term$gvif,
      term_df = by_term$df,
      factors = by_term$factors
    ),
    class = "keel_collinearity"
  )
}

# Each term's `gvif` and `df`, and the names of the columns of the `factors`: the terms that have a
# factor and several columns.
term_inflation <- function(fit, plain) {
  kept <- kept_positions(plain)
  owners <- fit$assign[kept]
  sets <- split(as.double(which(owners > 0L)), owners[owners > 0L])
  terms <- as.integer(names(sets))
  names(sets) <- term_labels(fit)[terms]
  found <- lapply(core(rs_gvif(fit_state(plain), sets)), stats::setNames, names(sets))
  grouped <- lengths(sets) > 1L & !seq_along(terms) %in% continuous_columns(fit$terms, terms)
  c(found, list(factors = lapply(sets[grouped], function(set) names(fit$coefficients)[kept[set]])))
}

# Belsley, Kuh and Welsch's thresholds.
weak_index <- 10
strong_index <- 30
tied_proportion <- 0.5

# A stronger dependence can take most of a column's variance and hide its part in
# a weaker one. So a strong index may name only its leading column.
find_ties <- function(indices, proportions) {
  counts <- rowSums(proportions > tied_proportion)
  rows <- rev(which(indices > strong_index | (indices > weak_index & counts > 1L)))
  columns <- function(i) {
    colnames(proportions)[sort(top_cases(proportions[i, ], max(1L, counts[[i]])))]
  }
  list2DF(list(index = indices[rows], columns = lapply(rows, columns)))
}
