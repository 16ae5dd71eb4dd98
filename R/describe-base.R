# What `print()` and `summary()` say of a base other than least squares.

robust_labels <- c(
  huber = "Huber's M", mallows = "Mallows' GM", schweppe = "Schweppe's GM", mm = "bisquare MM"
)

describe_base <- function(fit) {
  control <- fit$spec$control
  own <- if (is.numeric(control$base)) {
    "your coefficients"
  } else if (!is.null(control$base)) {
    paste0("your ", format_strings(class(control$base)[[1L]]), " fit")
  }
  if (fit$robust == "none") {
    return(if (!is.null(own)) paste0("Base: ", own))
  }
  if (has_wide_weights(fit)) {
    return(describe_wide_weights(fit))
  }
  scale <- if (is.numeric(control$robust_scale)) {
    "given"
  } else if (fit$robust == "mm") {
    if (is.null(own)) "S-estimate" else "M-scale"
  } else {
    format_strings(control$robust_scale)
  }
  weighted <- !is.null(fit$robustness$gram_weights)
  parts <- c(
    own,
    paste0(if (!is.null(own)) "with the weights of ", robust_labels[[fit$robust]]),
    paste0("scale = ", short_number(fit$robust_scale), " (", scale, ")"),
    if (fit$robust %in% gm_bases) {
      paste(if (is.numeric(control$distances)) "your" else toupper(control$distances), "distances")
    },
    if (weighted) "weighted Gram matrix"
  )
  c(
    paste0("Base: ", paste(parts, collapse = ", ")),
    if (weighted && control$gram == "auto") {
      "Cases that were turned down dominate the predictors, so the Gram matrix is weighted."
    },
    if (!fit$converged) "The robust fit did not converge."
  )
}

describe_wide_weights <- function(fit) {
  aside <- names(fit$residuals)[fit$robustness$weights == 0]
  c(
    paste0(
      "Robust weights: from each case's leave-one-out error in a ridge fit, scale = ",
      short_number(fit$robust_scale)
    ),
    paste0(
      "Set aside: ", if (length(aside) == 0L) "none" else length(aside), " of ", case_count(fit),
      " cases", if (length(aside) > 0L) paste0(" (", format_list(aside, most = 12L), ")")
    ),
    if (!fit$converged) "The robust fit did not converge."
  )
}

# The weights under a half, smallest first and named by case: a list of `robustness` and, for
# Mallows' estimator, `leverage`. Schweppe's leverage weights act through the robustness weights.
weighted_down <- function(fit) {
  if (is.null(fit$robustness)) {
    return(NULL)
  }
  lowest <- function(weights) {
    low <- which(weights < 0.5)
    sort(stats::setNames(weights[low], names(fit$residuals)[low]))
  }
  c(
    list(robustness = lowest(fit$robustness$weights)),
    if (fit$robust == "mallows") list(leverage = lowest(fit$robustness$leverage))
  )
}
