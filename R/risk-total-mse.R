#' The bias, variance and mean squared error of a fit
#'
#' The squared distance expected between the shrunk coefficients and the true
#' ones, in working units, with k and d taken as fixed. What is not shrunk,
#' such as the intercept and the terms in `free`, is left out.
#'
#' By default this is a plug-in MSE: it takes the base estimate (least squares,
#' or the robust fit) for the truth. Under collinearity that estimate is too
#' long, so the bias is overstated on average. The figure also ignores that a
#' rule chose k from the same data. [simulate_risk()] has neither fault, but
#' needs true values from you.
#'
#' Where the columns are dependent, or outnumber the cases, the data say nothing
#' about one part of `beta`. All of that part counts as bias.
#'
#' @param fit A fit.
#' @param beta The true coefficients in working units, as from
#'   `coef(fit, scale = "working")`: one for each shrunk coefficient, or one for
#'   each of the fit's. Names are matched. By default, the base estimate.
#' @param sigma The true standard deviation of the errors. By default,
#'   `sigma(fit)`.
#' @return A vector with `bias2`, `variance` and `mse`, their sum.
#' @seealso [compare_fits()] and [shrinkage_path()] give these figures for many
#'   fits.
#' @examples
#' total_mse(keel(y ~ ., hald, "ols"))
#' fit <- keel(y ~ ., hald)
#' total_mse(fit)
#' total_mse(fit, beta = c(30, 20, 0, -20), sigma = 2.5)
#' @export
total_mse <- function(fit, beta = NULL, sigma = NULL) {
  fit <- check_fit(fit)
  if (!is.null(beta)) {
    beta <- shrunk_part(beta, fit)
  }
  sigma <- if (is.null(sigma)) noise_sigma(fit) else check_number(sigma, min = 0)
  parts <- core(rs_total_mse(fit, beta, sigma))
  c(bias2 = parts[[1L]], variance = parts[[2L]], mse = sum(parts))
}

# The values of `beta` for the coefficients that the fit shrinks.
shrunk_part <- function(beta, fit) {
  labels <- names(fit$coefficients)
  shrunk <- shrunk_positions(fit)
  if (!is.numeric(beta)) {
    stop_keel("`beta` must hold numbers.", describe(beta))
  }
  slopes <- setdiff(seq_along(labels), if (intercept_role(fit) == "free") 1L)
  positions <- if (rlang::is_named(beta) && !identical(names(beta), labels[shrunk])) {
    match_coefficients(names(beta), labels, "beta")
  } else {
    Find(function(each) length(each) == length(beta), list(shrunk, slopes, seq_along(labels)))
  }
  values <- as.double(plain_column(beta))[match(shrunk, positions)]
  if (is.null(positions) || !all(is.finite(values))) {
    stop_keel(
      "`beta` must have a finite value for each coefficient that the fit shrinks.",
      paste0("It has ", sum(is.finite(beta)), " finite values, for ", length(shrunk), "."),
      if (length(shrunk) > 0L) paste0("They are ", format_names(labels[shrunk]), ".")
    )
  }
  values
}
