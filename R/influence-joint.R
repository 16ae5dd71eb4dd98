# The joint influence of each case on several responses. `help("keel-multi")` defines it.

joint_influence <- function(fits, deletion, newdata) {
  fits <- lapply(unclass(fits), check_fit, "fit")
  first <- fits[[1L]]
  deletion <- check_deletion(deletion, first)
  check_can(first, "The joint influence of several responses")
  if (!is.null(newdata)) {
    stop_several(fits, "`case_influence()` with `newdata` needs")
  }
  # Least squares changes every response along one direction, so its distances need no Δ.
  plain <- is_plain_fit(first)
  if (!plain) {
    check_can(first, "The joint influence of shrunk fits")
    cells <- as.double(row_count(first)) * length(first$coefficients) * length(fits)
    check_cells(cells, "Use `method = \"ols\"`, or one response at a time.")
  }
  passes <- lapply(fits, influence_pass, "`case_influence()`", deletion, changes = !plain)
  measure <- function(name) do.call(cbind, lapply(passes, function(pass) pass$measures[[name]]))
  axes <- response_axes(fits)
  squares <- if (plain) {
    rowSums(((sign(measure("residual")) * sqrt(measure("cooks_d"))) %*% axes)^2)
  } else {
    joint_changes(fits, lapply(passes, `[[`, "changes"), axes) / first$rank
  }
  hat <- rowMeans(measure("hat"))
  cooks_d <- replace(squares / ncol(axes), is.na(measure("residual")[, 1L]), NA)
  each <- vapply(fits, function(fit) influence_cutoffs(fit)[c("hat", "cooks_d")], numeric(2L))
  measures <- list(hat = hat, cooks_d = cooks_d)
  structure(
    c(measures, list(flagged = core(rs_flag(measures, rowMeans(each))))),
    row.names = passes[[1L]]$layout$labels, class = c("keel_joint", "data.frame"),
    cutoffs = rowMeans(each), deletion = deletion, responses = names(fits),
    estimator = estimator_of(first)$label
  )
}

# A column for each combination of the standardised responses. Their errors are uncorrelated, and
# have a variance of one.
response_axes <- function(fits) {
  first <- fits[[1L]]
  df <- if (first$df.residual > 0) first$df.residual else case_count(first) - 1
  sigmas <- vapply(fits, error_sigma, 1)
  if (df < length(fits) || !isTRUE(all(sigmas > 0))) {
    stop_keel(
      "The joint influence needs the covariance of the responses' errors.",
      if (df < length(fits)) {
        paste0("There are ", df, " degrees of freedom for ", length(fits), " responses.")
      } else {
        paste0(format_names(names(fits)[is.na(sigmas) | sigmas == 0]), " is fitted exactly.")
      },
      paste0("Take fewer responses, or one, as in `case_influence(", pick_code(fits), ")`."),
      class = "undefined"
    )
  }
  residuals <- do.call(cbind, lapply(fits, function(fit) {
    errors <- weighted_residuals(if (fit$df.residual > 0) with_base_residuals(fit) else fit)
    errors / max(norm(as.matrix(errors), "F"), .Machine$double.xmin)
  }))
  found <- eigen(crossprod(residuals), symmetric = TRUE)
  kept <- found$values > 1e-12 * found$values[[1L]]
  sweep(found$vectors[, kept, drop = FALSE], 2L, sqrt(found$values[kept]), "/")
}

with_base_residuals <- function(fit) {
  if (!is_unshrunk(fit)) {
    rows <- fit_rows(fit)
    fit$residuals <- rows_response(rows) - linear_predictor(as_base(fit), rows)
  }
  fit
}

# For each case, the squared length of the change in the fitted values, summed over the `axes`.
joint_changes <- function(fits, changes, axes) {
  first <- fits[[1L]]
  reduction <- fit_reduction(first)
  root <- reduction_rows(reduction)
  ones <- c(numeric(nrow(root) - 1L), sqrt(reduction$weight))
  root <- cbind(if (has_intercept(first)) ones, root[, -ncol(root), drop = FALSE])
  root <- root[, kept_positions(first), drop = FALSE]
  shares <- axes / vapply(fits, error_sigma, 1)
  squares <- function(j) rowSums(tcrossprod(Reduce(`+`, Map(`*`, changes, shares[, j])), root)^2)
  Reduce(`+`, lapply(seq_len(ncol(axes)), squares))
}
