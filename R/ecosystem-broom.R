# nolint start: object_name_linter.

#' @rdname keel-ecosystem
#' @exportS3Method generics::tidy
tidy.keel <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE,
                      vcov_type = "unshrunk", ...) {
  check_dots()
  tests <- with_aliased(summary(x, vcov_type))
  colnames(tests) <- c("estimate", "std.error", "statistic", "p.value")
  table <- data.frame(term = as.character(rownames(tests)), tests, row.names = NULL)
  if (check_flag(conf.int)) {
    limits <- unname(stats::confint(x, level = conf.level, vcov_type = vcov_type))
    table[c("conf.low", "conf.high")] <- list(limits[, 1L], limits[, 2L])
  } else {
    warn_unused("conf.level", "without `conf.int = TRUE`.")
  }
  if (check_flag(exponentiate)) {
    levels <- intersect(c("estimate", "conf.low", "conf.high"), names(table))
    table[levels] <- lapply(table[levels], exp)
  }
  as_tidy_table(table)
}

#' @rdname keel-ecosystem
#' @exportS3Method generics::glance
glance.keel <- function(x, ...) {
  check_dots()
  explained <- explained_variation(x)
  f <- overall_f(x) %||% rep(NA_real_, 3L)
  as_tidy_table(as.data.frame(c(
    explained[c("r.squared", "adj.r.squared")],
    list(
      sigma = stats::sigma(x), statistic = f[[1L]], p.value = f_tail(f[[1L]], f[[2L]], f[[3L]]),
      df = f[[2L]], logLik = as.double(stats::logLik(x)), AIC = stats::AIC(x), BIC = stats::BIC(x),
      deviance = stats::deviance(x), df.residual = x$df.residual, nobs = stats::nobs(x)
    ),
    k = x$k, d = x$d, components = x$components,
    edf = if (!is_unshrunk(x)) effective_df(x)
  )))
}

#' @rdname keel-ecosystem
#' @exportS3Method generics::augment
augment.keel <- function(x, data = stats::model.frame(x), newdata = NULL, se_fit = FALSE,
                         interval = c("none", "confidence", "prediction"), conf.level = 0.95, ...) {
  check_dots(setdiff(names(formals(predict.keel)), c("...", "se.fit", "level", "type", "terms")))
  interval <- check_choice(interval, c("none", "confidence", "prediction"))
  if (interval == "none") {
    warn_unused("conf.level", "without `interval`.")
  }
  omitted <- x$na.action
  x["na.action"] <- list(NULL)
  predicted <- stats::predict(
    x, newdata, se.fit = check_flag(se_fit), interval = interval,
    level = if (interval != "none") conf.level, ...
  )
  added <- as.data.frame(unname(as.matrix(if (se_fit) predicted$fit else predicted)))
  names(added) <- c(".fitted", ".lower", ".upper")[seq_along(added)]
  added$.se.fit <- if (se_fit) unname(predicted$se.fit)
  if (is.null(newdata)) {
    added <- cbind(added, case_columns(x))
    rows <- augmented_rows(nrow(data), nrow(added), omitted)
    return(augmented(data[rows$data, , drop = FALSE], added[rows$fit, , drop = FALSE]))
  }
  response <- new_response(x, newdata)
  added$.resid <- if (!is.null(response)) response - added$.fitted
  augmented(as.data.frame(newdata), added)
}

#' @exportS3Method ggplot2::fortify
fortify.keel <- function(model, data = stats::model.frame(model), ...) {
  check_dots()
  check_can(model, "`fortify()`")
  omitted <- model$na.action
  model["na.action"] <- list(NULL)
  added <- cbind(case_columns(model), .fitted = unname(model$fitted.values))
  added$.stdresid <- added$.std.resid
  added <- added[c(".hat", ".sigma", ".cooksd", ".fitted", ".resid", ".stdresid")]
  rows <- augmented_rows(nrow(data), nrow(added), omitted)
  if (length(rows$data) < nrow(data)) {
    data <- data[rows$data, , drop = FALSE]
  }
  data[names(added)] <- added[rows$fit, , drop = FALSE]
  data
}

# nolint end

# A case of weight zero has no influence, and no standardised residual.
case_columns <- function(fit) {
  columns <- data.frame(.resid = unname(fit$residuals))
  if (has_given_base(fit)) {
    return(columns)
  }
  pass <- influence_pass(fit, "`case_influence()`")
  columns[c(".hat", ".sigma", ".cooksd", ".std.resid")] <- Map(function(values, otherwise) {
    replace(rep(otherwise, nrow(columns)), pass$layout$rows %||% TRUE, values)
  }, pass$measures[c("hat", "sigma", "cooks_d", "rstandard")], c(0, 0, 0, NA))
  columns
}

# Which rows of `data` and of the fit stand side by side.
augmented_rows <- function(given, fitted, omitted) {
  if (given == fitted) {
    return(list(data = seq_len(given), fit = seq_len(given)))
  }
  if (given != fitted + length(omitted)) {
    stop_keel(
      "`data` must hold the rows of the fit.",
      paste0("It has ", format_count(given), " rows, and the fit has ", format_count(fitted), "."),
      "Give other rows as `newdata`.",
      class = "data"
    )
  }
  list(
    data = if (inherits(omitted, "exclude")) seq_len(given) else seq_len(given)[-omitted],
    fit = stats::naresid(omitted, seq_len(fitted))
  )
}

# `NULL` unless `newdata` holds the response.
new_response <- function(fit, newdata) {
  response <- fit$terms[[2L]]
  if (!is.null(response) && all.vars(response)[1L] %in% names(newdata)) {
    response <- attr(fit$terms, "predvars")[[2L]]
    values <- eval(response, model_data(newdata, "newdata", fit$terms), environment(fit$terms))
    check_response(values, deparse1(response))
  }
}

augmented <- function(data, added) {
  cases <- row.names(data)
  named <- !inherits(data, "tbl_df") && any(cases != seq_along(cases))
  columns <- c(if (named) list(.rownames = cases), as.list(data))
  columns[names(added)] <- added
  as_tidy_table(structure(columns, class = "data.frame", row.names = seq_along(cases)))
}

as_tidy_table <- function(table) {
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}
