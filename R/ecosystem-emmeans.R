# nolint start: object_name_linter.

#' @exportS3Method emmeans::recover_data
recover_data.keel <- function(object, data = NULL, params = "pi", ...) {
  check_dots("addl.vars", hook = TRUE)
  if (has_absorbed(object)) {
    return("Marginal means average over every factor. Name the factors in `free`, not in `absorb`.")
  }
  terms <- stats::delete.response(stats::terms(object))
  # emmeans takes a string in a formula, such as a mixture's order, for a variable.
  params <- c(params, grep("^\"", emmeans::.all.vars(terms), value = TRUE))
  if (!has_rows(object)) {
    if (is.null(data)) {
      # emmeans raises a string as an error.
      return("A fit from chunks keeps no rows. Give `data`, with every level of each factor.")
    }
    return(emmeans::recover_data(object$call, terms, NULL, data = data, params = params, ...))
  }
  emmeans::recover_data(
    object$call, terms, object$na.action,
    data = data, frame = stats::model.frame(object), pwts = object$weights, params = params, ...
  )
}

#' @exportS3Method emmeans::emm_basis
emm_basis.keel <- function(object, trms, xlev, grid, vcov_type = "total", ...) {
  check_dots(c("vcov.", "misc", "options"), hook = TRUE)
  inference <- new_inference(object, vcov_type)
  covariance <- if ("vcov." %in% ...names()) {
    emmeans::.my.vcov(object, ...)
  } else {
    covariance_matrix(inference)
  }
  # emmeans adds the offset itself.
  object$call$offset <- NULL
  # Its grid has dates and times as numbers in the fit's own units, so their kinds go unchecked.
  if (!is.null(object$terms)) attr(object$terms, "kinds") <- NULL
  object["model"] <- list(NULL)
  newdata <- if (is.null(object$terms)) as.matrix(grid[all.vars(trms)]) else grid
  x <- design_matrix(object, new_data(object, newdata))
  root <- design_root(object)
  list(
    X = x, bhat = unname(inference$tested$coefficients), V = covariance,
    nbasis = nonest.basis.keel(object),
    dffun = function(k, dfargs) dfargs$df, dfargs = list(df = test_df(inference)), misc = list(),
    model.matrix = emmeans::.cmpMM(qr(root), assign = object$assign)
  )
}

# nolint end
