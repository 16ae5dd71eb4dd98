# nolint start: object_name_linter.

#' @exportS3Method emmeans::recover_data
recover_data.keel <- function(object, data = NULL, params = "pi", ...) {
  check_dots("addl.vars", hook = TRUE)
  terms <- stats::delete.response(stats::terms(object))
  # emmeans takes a string in a formula, such as a mixture's order, for a variable.
  params <- c(params, grep("^\"", emmeans::.all.vars(terms), value = TRUE))
  if (!has_rows(object)) {
    # emmeans would hide an error from here, so it gets a stand-in, and `emm_basis()` refuses that.
    variables <- stats::setNames(nm = emmeans::.all.vars(terms))
    found <- emmeans::recover_data(
      object$call, terms, NULL, data = data %||% list2DF(lapply(variables, function(x) 1)),
      params = params, ...
    )
    return(structure(found, misc = if (is.null(data)) list(stand_in = TRUE)))
  }
  object <- if (any(object$weights == 0)) counted_cases(object) else object
  emmeans::recover_data(
    object$call, terms, object$na.action,
    data = data, frame = stats::model.frame(object), pwts = object$weights, params = params, ...
  )
}

#' @exportS3Method emmeans::emm_basis
emm_basis.keel <- function(object, trms, xlev, grid, vcov_type = "total", ...) {
  check_dots(c("vcov.", "misc", "options"), hook = TRUE)
  check_can(object, "`emmeans::emmeans()`")
  if (!"vcov." %in% ...names()) {
    check_caller(object, "emmeans::joint_tests", steps = 3L)
  }
  if (isTRUE(list(...)$misc$stand_in)) {
    stop_keel(
      "Marginal means need the rows of the data.", "This fit was made from chunks, and keeps none.",
      "Give `data`, with every level of each factor.", class = "no_rows"
    )
  }
  inference <- means_inference(object, vcov_type)
  given <- "vcov." %in% ...names()
  covariance <- if (given) emmeans::.my.vcov(object, ...) else covariance_matrix(inference)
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
    # emmeans takes away the environment of `dffun`.
    dffun = function(k, dfargs) if (is.null(dfargs$own)) dfargs$df else dfargs$own(k),
    dfargs = list(df = test_df(inference), own = if (!given) own_df(inference)),
    misc = list(initMesg = if (!given) describe_means(inference)),
    model.matrix = emmeans::.cmpMM(qr(root), assign = object$assign)
  )
}

# nolint end

means_inference <- function(fit, vcov_type) {
  inference <- new_inference(fit, vcov_type)
  lacking <- lacks_base_test(inference)
  if (any(lacking)) {
    stop_keel(
      "`vcov_type = \"unshrunk\"` needs an unshrunk estimate of every coefficient.",
      paste0("Only shrinking determines ", format_names(kept_labels(fit)[lacking], most = 5L), "."),
      "Use `vcov_type = \"total\"`, or fit with `method = \"ols\"`.", class = "undefined"
    )
  }
  inference
}

# A function from a contrast to its degrees of freedom. `NULL` if all have the same.
own_df <- function(inference) {
  if (inference$fit$se_type %in% c("HC2", "CR2")) {
    function(contrast) contrast_df(inference, matrix(as.double(contrast), 1L))
  }
}

# The lines under a table of means.
describe_means <- function(inference) {
  fit <- inference$fit
  c(
    if (inference$type == "unshrunk") {
      "Unshrunk estimates, with their errors"
    } else if (!is_unshrunk(fit)) {
      paste0(
        "Shrunk estimates, with ", inference$type, " errors. For exact tests, give ",
        "vcov_type = \"unshrunk\""
      )
    },
    if (has_errors(fit)) paste("Errors:", describe_errors(fit))
  )
}
