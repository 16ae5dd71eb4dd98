# `components`: how many leading principal components an estimator keeps.

check_components <- function(components, estimator, control) {
  if (is.null(components)) {
    return(NULL)
  }
  refuse <- function(finding, advice) {
    stop_keel("`components` needs an estimator that is a shrinkage factor alone.", finding, advice)
  }
  if (is.null(estimator$program) && estimator$name == "compound") {
    refuse("The compound estimator mixes the components.", "Use \"ridge\".")
  }
  if (!is.null(control$k0)) {
    refuse("`k0` shrinks the intercept apart.", "Drop `k0`, or use `shrink_intercept = TRUE`.")
  }
  if (is.character(components)) {
    check_choice(components, c("gcv", "loo", "cv"), "components", FALSE)
  } else {
    as.double(check_count(components, "components", min = 0))
  }
}

# A refit may have lost a direction, and keeps what is left. The fit itself must have them all.
check_enough_components <- function(components, state) {
  if (is.numeric(components) && components > length(state$eigenvalues)) {
    stop_keel(
      "`components` must be at most the rank of the shrunk columns.",
      paste0(
        "It is ", format_count(components), ", and the rank is ", length(state$eigenvalues), "."
      ),
      "Keep fewer, or let `components = \"gcv\"` choose."
    )
  }
}
