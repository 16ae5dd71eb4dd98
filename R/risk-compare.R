#' Compare fits side by side
#'
#' A table of the coefficients, constants and estimated errors of several fits.
#'
#' `bias2`, `variance` and `mse` are [total_mse()]'s. They are plug-in figures,
#' which take each fit's base estimate for the truth. They are in working units,
#' so they compare only among fits with the same data, columns, `scale` and
#' `shrink_intercept`; the printout says when those differ. `gcv` and `loo`
#' measure the error of prediction, and compare among any fits of the same cases.
#'
#' @param ... Fits, or one list of them. Their names label the rows. For the
#'   methods, not used.
#' @return A data frame of class `"keel_comparison"` with a row for each fit. Its
#'   first column, `coefficients`, is a matrix in original units, which `coef()`
#'   returns too; it has `NA` where a fit lacks a term. The others are those of
#'   [shrinkage_path()]: `k`, `d`, `df`, `max_vif`, `bias2`, `variance`, `mse`,
#'   `gcv` and `loo`.
#' @examples
#' ridge <- keel(y ~ ., hald)
#' compare_fits(
#'   ols = update(ridge, method = "ols"),
#'   ridge,
#'   compound = update(ridge, method = "compound")
#' )
#' @export
compare_fits <- function(...) {
  fits <- list(...)
  expressions <- as.list(substitute(list(...)))[-1L]
  if (length(fits) == 1L && rlang::is_bare_list(fits[[1L]])) {
    fits <- fits[[1L]]
    expressions <- vector("list", length(fits))
  }
  if (length(fits) == 0L) {
    stop_keel("`compare_fits()` needs at least one fit.", "It was given none.")
  }
  labels <- rlang::names2(fits)
  variables <- !nzchar(labels) & vapply(expressions, is.symbol, NA)
  labels[variables] <- vapply(expressions[variables], as.character, "")
  for (i in seq_along(fits)) {
    fits[[i]] <- check_fit(fits[[i]], if (nzchar(labels[i])) labels[i] else paste0("..", i))
  }
  unnamed <- !nzchar(labels)
  labels[unnamed] <- vapply(fits[unnamed], function(fit) fit$method, "")
  labels <- make.unique(labels)

  rows <- lapply(unname(fits), function(fit) path_table(fit, own_constants(fit), has_loo(fit)))
  table <- do.call(rbind, rows)
  row.names(table) <- labels
  table$coefficients <- coefficient_rows(fits, labels)
  columns <- c("coefficients", "k", "d", "df", "max_vif", "bias2", "variance", "mse", "gcv", "loo")
  structure(
    table[columns],
    class = c("keel_comparison", "data.frame"),
    comparable = all(vapply(fits, same_working_design, NA, fits[[1L]]))
  )
}

coefficient_rows <- function(fits, labels) {
  # A matrix may repeat a column's name.
  keys <- lapply(fits, function(fit) make.unique(as.character(names(fit$coefficients))))
  terms <- unique(unlist(keys))
  rows <- Map(function(fit, key) unname(fit$coefficients)[match(terms, key)], fits, keys)
  matrix(unlist(rows), length(fits), length(terms), byrow = TRUE, dimnames = list(labels, terms))
}

same_working_design <- function(fit, other) {
  parts <- function(fit) {
    c(fit_state(fit)[c("intercept", "cases", "scales")], list(shrunk_positions(fit)))
  }
  isTRUE(all.equal(parts(fit), parts(other)))
}

#' @rdname compare_fits
#' @param object,x A comparison.
#' @export
coef.keel_comparison <- function(object, ...) {
  check_dots()
  object$coefficients
}

# A column for each coefficient, since `knitr::kable()` and others misalign a matrix column.
#' @export
as.data.frame.keel_comparison <- function(x, row.names = NULL, ...) { # nolint: object_name_linter.
  check_dots(c("optional", "stringsAsFactors", "check.names", "fix.empty.names", "validRN"))
  data.frame(c(x), row.names = row.names %||% row.names(x), check.names = FALSE)
}
