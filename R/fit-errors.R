# Errors that differ in spread, or are not independent. A fit keeps them as `errors`, and the core
# then uses their covariance of the base estimate in place of the classical one.
#
# A request is a list of a `type`, from "HC0" to "HC3", "CR0" to "CR3" or "HAC", and its `ways`. A
# way has an integer code from one up for each of the fit's rows: its cluster, or its period in
# time's order. The HC types have no way, and two ways are followed by the codes of their crossing.

# The `errors` of a fit: the `request`, and an `estimate` that has, beside the core's own fields:
#
# * `df`, the degrees of freedom of each coefficient that is not `NA`, or `NA` if it has no error.
# * `type_df`, which is n - p, G - 1 or the number of cosines. Every contrast has these degrees of
#   freedom, except under HC2 and CR2.
# * `counts`, of the clusters, periods or cases that have a weight, in each way.
estimate_errors <- function(fit, request) {
  check_can(fit, "A sandwich covariance")
  list(request = request, estimate = core(rs_estimate_errors(fit, score_rows(fit), request)))
}

# The fit's rows, with what the core needs to know of a robust base. `NULL` for a fit from chunks.
score_rows <- function(fit) {
  robust <- fit$robustness
  if (is.null(robust)) {
    return(fit$rows)
  }
  c(fit$rows, list(
    robustness = as.vector(robust$weights), leverage = as.vector(robust$leverage),
    bisquare = fit$robust == "mm", scale = fit$robust_scale
  ))
}

# The base estimate's `coefficients`, for those of the fit that are not `NA`, and which of them are
# `inestimable`, because the rank is deficient or no degrees of freedom are left.
base_coefficients <- function(fit) {
  lapply(core(rs_base_coefficients(fit)), stats::setNames, kept_labels(fit))
}

# The degrees of freedom of each row of `contrasts`, or `NA` if it has no error. That is a matrix
# with a column for each coefficient that is not `NA`, or rows to predict with `intercept` in the
# intercept's column. For HC2, a fit from chunks gives the fewest that any contrast can have.
contrast_df <- function(fit, contrasts, intercept = 1) {
  core(rs_contrast_df(fit, contrasts, intercept, score_rows(fit), fit$errors$request))
}

# For each of `sets`: the `count` of its independent contrasts, and the `scale` by which Wald's
# statistic over that count is F on `count` and `df` degrees of freedom. Both are `NA` if there are
# too few clusters or periods, or if a contrast has no error.
#
# A set holds positions, as doubles, among the coefficients that are not `NA`. Or it is a list of a
# `matrix` of contrasts and, for `rs_effects()`, their `rhs`. `constant` is as for that function.
joint_tests <- function(fit, sets, vcov_type, constant = NULL) {
  core(rs_joint_tests(fit, vcov_type, unname(sets), constant, score_rows(fit), fit$errors$request))
}

# One chunk's part of the errors of a fit from chunks: the HC types, CR0 or CR1. `rows` has the fit's
# columns, the response and any weights. `clusters` has a vector for each way, whose values, as text,
# name the same cluster in every chunk.
errors_part <- function(fit, rows, type, clusters = list()) {
  values <- lapply(clusters, unique)
  ways <- Map(match, clusters, values)
  labels <- lapply(values, function(x) enc2utf8(as.character(x)))
  if (length(ways) == 2L) {
    pairs <- pair_codes(ways[[1L]], ways[[2L]], length(values[[2L]]))
    first <- which(!duplicated(pairs))
    own <- Map(function(labels, codes) labels[codes[first]], labels, ways)
    ways[[3L]] <- match(pairs, pairs[first])
    labels[[3L]] <- paste(nchar(own[[1L]], "bytes"), own[[1L]], own[[2L]])
  }
  core(rs_errors_part(fit, rows, list(type = type, ways = ways), labels))
}

merge_errors <- function(first, second) core(rs_merge_errors(first, second))

# The `errors` of the fit, from the merged parts of all its chunks.
finish_errors <- function(fit, part, type) {
  request <- list(type = type)
  list(request = request, estimate = core(rs_finish_errors(fit, part, request)))
}
