#' @rdname keel
#' @export
keel_fit <- function(x, y, method = "ridge", k = NULL, d = NULL, robust = "none",
                     scale = "unit", shrink_intercept = FALSE, target = NULL,
                     intercept = TRUE, weights = NULL, offset = NULL, control = keel_control(),
                     free = NULL, absorb = NULL, components = NULL, vcov = NULL, cluster = NULL,
                     time = NULL, ...) {
  check_no_others("keel_fit")
  errors <- error_choice(vcov, cluster, time)
  spec <- new_spec(method, k, d, robust, scale, shrink_intercept, target, control, free, components)
  check_supplied(x)
  check_supplied(y)
  columns <- matrix_columns(x, "x")
  make_design <- function(y) {
    response <- check_response(y, "y")
    design <- new_design(
      columns,
      y = response,
      response = "y",
      intercept = check_flag(intercept),
      weights = weights,
      offset = offset,
      cases = columns$cases %||% (if (length(y) == columns$n) names(y))
    )
    warn_if_total_matrix(design, response)
    design
  }
  fit_one <- function(design, call, estimate = NULL) {
    if (!is.null(absorb)) {
      check_absorbing(spec)
      absorb <- vector_grouping(absorb, "absorb")
      design <- absorb_design(design, absorb, grouping_values(absorb, n = columns$n))
    }
    groups <- grouping_values(errors$grouping, n = columns$n)
    request <- error_request(errors, groups, columns$n, design$cases)
    with_errors(fit_design(design, spec, call, estimate), request)
  }
  call <- match.call()
  if (has_columns(y)) {
    return(matrix_fits(y, make_design, fit_one, call, if (is.null(absorb)) spec))
  }
  design <- make_design(y)
  fit_one(design, call)
}
