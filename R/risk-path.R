max_path_length <- 1e6

# The multiplications up to which a path gets `loo` without being asked.
cheap_loo <- 1e8

#' A fit over many values of k and d
#'
#' Each row is what [keel()] would give with those constants. All come from the
#' fit's one factorisation, so only `loo` and `cv` read the data again.
#'
#' `bias2`, `variance` and `mse` are [total_mse()]'s. They are plug-in figures,
#' which take the base estimate for the truth.
#'
#' A method with two constants gets every pair of `k` and `d`, with k changing
#' fastest. If you give only one of them, the other stays at the fit's value. A
#' least-squares fit gets ridge's path, or Liu's if you give only `d`, or the
#' two-parameter estimator's if you give both.
#'
#' @param fit A fit.
#' @param k,d The values, at most 1,000,000 in all. By default k spans the
#'   eigenvalues on a log scale and d spans 0 to 1, or the range that suits the
#'   method; the fit's own value is among them.
#' @param loo Whether to compute the leave-one-out error, which takes a pass over
#'   the rows for each value. By default it is computed where that takes under
#'   about a second: when cases times columns times values is at most 1e8. It is
#'   not defined for a robust base, or a fit without rows.
#' @param cv Whether to add the cross-validated error, over the fit's `folds` (see
#'   [keel_control()]). By default it is added if the fit was tuned by it.
#' @return A data frame of class `"keel_path"` with a row for each value:
#'
#'   * `k` and `d`, `NA` where the method has none;
#'   * `df`, the effective degrees of freedom;
#'   * `bias2`, `variance` and `mse`;
#'   * `gcv`, the generalised cross-validation error, n RSS / (n - df)^2. With a
#'     robust base, its scale stands in for least squares' in RSS;
#'   * `loo`, the weighted mean of the squared leave-one-out errors, or `NA`;
#'   * `max_vif`, the largest variance inflation factor;
#'   * if asked for, `cv` and its standard error over the folds, `cv_se`.
#'
#'   `coef()` gives a matrix with a row for each value, and
#'   [plot()][plot.keel_path] draws the traces and curves.
#' @examples
#' fit <- keel(Employed ~ ., longley)
#' path <- shrinkage_path(fit, k = c(0, 0.001, 0.01, 0.1))
#' path
#' coef(path)
#' plot(shrinkage_path(fit), which = "trace")
#' @export
shrinkage_path <- function(fit, k = NULL, d = NULL, loo = NULL, cv = NULL) {
  fit <- check_fit(fit)
  if (!has_constants(fit)) {
    fit <- as_unshrunk(fit, if (is.null(d)) "ridge" else if (is.null(k)) "liu" else "two_parameter")
  }
  values <- path_values(fit, k, d)
  table <- path_table(fit, values, check_loo(loo, fit, length(values$k)))
  columns <- c("k", "d", "df", "bias2", "variance", "mse", "gcv", "loo", "max_vif")
  table <- table[columns]
  if (if (is.null(cv)) cross_validates(fit_spec(fit)) else check_flag(cv)) {
    table[c("cv", "cv_se")] <- path_cv(fit, values)
  }
  # The coefficients are found again on demand, so they follow any subset of the rows.
  source <- without_rows(fit)
  source$rules <- fit_rules(fit)
  source$base <- if (has_plain_base(fit)) "least squares" else "base estimate"
  structure(table, class = c("keel_path", "data.frame"), fit = source)
}

has_constants <- function(fit) {
  !is.null(fit[["k"]]) || !is.null(fit[["d"]])
}

# A least-squares fit as the member of another family that does not shrink.
as_unshrunk <- function(fit, method) {
  if (has_program(fit)) {
    stop_keel(
      "A path needs an estimator with a constant.",
      paste0("The factor of ", format_strings(fit$method), " has neither `k` nor `d`.")
    )
  }
  fit[c("method", "k", "d")] <- list(method, if (method != "liu") 0, if (method != "ridge") 1)
  fit
}

own_constants <- function(fit) {
  list(k = fit$k %||% NA_real_, d = fit$d %||% NA_real_)
}

# Every pair of k and d, as two vectors.
path_values <- function(fit, k, d) {
  axes <- own_constants(fit)
  if (is.null(k) && is.null(d)) {
    both <- !anyNA(axes)
    k <- if (!is.null(fit$k)) default_k(fit, if (both) 50L else 100L)
    d <- if (!is.null(fit$d)) default_d(fit, if (both) 5L else 101L)
  }
  count <- max(1, length(k)) * max(1, length(d))
  if (count > max_path_length) {
    stop_keel(
      paste0("A path may have at most ", format_count(max_path_length), " values."),
      paste0("`k` and `d` give ", format_count(count), "."),
      "Use a coarser grid, or let a rule find the best value.",
      class = "limit"
    )
  }
  axes$k <- check_axis(k, "k", estimator_of(fit)) %||% axes$k
  axes$d <- check_axis(d, "d", estimator_of(fit)) %||% axes$d
  list(k = rep(axes$k, length(axes$d)), d = rep(axes$d, each = length(axes$k)))
}

check_axis <- function(values, name, estimator) {
  if (is.null(values)) {
    return(NULL)
  }
  check_has_constant(estimator, name)
  rule <- c(k = "`k` must hold numbers, zero or more.", d = "`d` must hold finite numbers.")[[name]]
  if (!is.numeric(values) || length(values) == 0L) {
    stop_keel(rule, describe(values))
  }
  values <- as.double(plain_column(values))
  bad <- if (name == "k") is.na(values) | values < 0 else !is.finite(values)
  if (any(bad)) {
    stop_keel(rule, paste0("It has ", format_list(unique(values[bad]), most = 3L), "."))
  }
  values
}

default_k <- function(fit, count) {
  eigenvalues <- if (length(fit_eigenvalues(fit)) > 0L) fit_eigenvalues(fit) else 1
  own <- fit$k[fit$k > 0 & is.finite(fit$k)]
  ends <- c(min(eigenvalues / 100, own / 10), max(10 * eigenvalues, 10 * own))
  ends <- log(pmin(pmax(ends, 1e-300), 1e300))
  sort(unique(c(exp(seq(ends[1L], ends[2L], length.out = count)), fit$k)))
}

# The Liu-type d is on the scale of k, and the others' is a share.
default_d <- function(fit, count) {
  ends <- if (fit$method != "liu_type" || has_program(fit)) {
    range(0, 1, fit$d)
  } else if (fit$d != 0) {
    range(0, 2 * fit$d)
  } else {
    c(-1, 1) * if (fit$k > 0 && is.finite(fit$k)) fit$k else 1
  }
  grid <- seq(ends[1L], ends[2L], length.out = count)
  sort(c(grid[abs(grid - fit$d) > 1e-9 * diff(ends)], fit$d))
}

has_loo <- function(fit) can(fit, "`shrinkage_path(loo = TRUE)`")

check_loo <- function(loo, fit, count) {
  if (is.null(loo)) {
    # The compound anchor adds a product with the eigenvectors to each case. An estimator with no
    # closed form has new eigenvectors for each, which all the values share.
    width <- length(shrunk_positions(fit))
    extra <- if (has_form(fit, "compound")) max(1, width / 4) else 1
    if (!has_form(fit)) {
      extra <- 2 + 4 * width / count
    }
    return(has_loo(fit) && case_count(fit) * max(fit$rank, 8) * extra * count <= cheap_loo)
  }
  if (check_flag(loo)) {
    check_can(fit, "`shrinkage_path(loo = TRUE)`")
  }
  loo
}

# Calls `work` on batches of `values`, each of which costs `cost` multiplications.
over_path <- function(values, cost, work, label, unit = 1) {
  batch <- function(first, count) {
    chosen <- first - 1 + seq_len(count)
    work(lapply(values, function(x) replace(x[chosen], is.na(x[chosen]), 0)))
  }
  in_batches(length(values$k), batch, label, size = min(1e4, 2e8 / max(1, cost)), unit = unit)
}

path_cost <- function(fit) {
  length(shrunk_positions(fit)) * length(fit_eigenvalues(fit))^(1 + has_form(fit, "compound"))
}

# The path's columns, and the criteria "cl", "reml" and "guarded".
path_table <- function(fit, values, loo) {
  measure <- function(part) core(rs_path_measures(fit, part))
  measures <- do.call(Map, c(list(c), over_path(values, path_cost(fit), measure, "Path")))
  measures$max_vif[is.nan(measures$max_vif)] <- NA
  measures$loo <- rep(NA_real_, length(values$k))
  if (loo) {
    errors <- function(part) core(rs_path_loo(fit, part, fit_rows(fit)))
    cost <- 10 * case_count(fit) * fit$rank
    measures$loo <- unlist(over_path(values, cost, errors, "Leaving out each case", unit = 8))
  }
  list2DF(c(values, measures))
}

path_cv <- function(fit, values) {
  check_can(fit, "`shrinkage_path(cv = TRUE)`")
  spec <- fit_spec(fit)
  if (is.null(spec$folds)) {
    stop_keel(
      "`cv = TRUE` needs folds.", "This fit is from chunks that were not kept apart.",
      "Use `gcv`, which approximates it, or give `keel_chunked()` a number of `folds`.",
      class = "rule"
    )
  }
  values <- lapply(values, function(x) replace(x, is.na(x), 0))
  core(rs_path_cv(fit, values, spec, fit_rows(fit)))
}

# A row for each value: the "original" or "working" coefficients, or the "vif"s.
path_vectors <- function(fit, values, kind) {
  labels <- names(fit$coefficients)
  check_cells(length(values$k) * as.double(length(labels)), "Use fewer values of `k` and `d`.")
  work <- function(part) core(rs_path_vectors(fit, part, kind))
  vectors <- do.call(rbind, over_path(values, path_cost(fit), work, "Path"))
  if (kind == "vif") {
    return(`colnames<-`(vectors, shrunk_labels(fit)))
  }
  `colnames<-`(vectors[, match(seq_along(labels), kept_positions(fit)), drop = FALSE], labels)
}

is_whole_path <- function(path) {
  !is.null(attr(path, "fit")) && nrow(path) > 0L && all(c("k", "d") %in% names(path))
}

#' @rdname shrinkage_path
#' @param object A path.
#' @param scale `"original"` units, or the `"working"` design's.
#' @param ... Must be empty.
#' @export
coef.keel_path <- function(object, scale = c("original", "working"), ...) {
  check_dots()
  scale <- check_choice(scale, c("original", "working"))
  if (!is_whole_path(object)) {
    stop_keel(
      "`coef()` needs a path with all of its columns, and at least one row.",
      advice = "Choose rows as `path[rows, ]`."
    )
  }
  path_vectors(attr(object, "fit"), list(k = object$k, d = object$d), scale)
}
