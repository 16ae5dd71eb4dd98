max_bootstrap <- 1e6

# Widened percentile limits of the residual bootstrap, a row for each `chosen` coefficient.
bootstrap_limits <- function(fit, chosen, level, replicates, seed) {
  check_can(fit, "The bootstrap")
  check_can(fit, "The bootstrap of residuals")
  if (has_wide_weights(fit)) {
    fit <- with_weights_held(fit)
  }
  rows <- fit_rows(fit)
  replicates <- check_replicates(replicates, 2, max_bootstrap)
  check_cells(replicates * length(chosen), "Use fewer `replicates`, or choose some with `parm`.")
  use_seed(seed)
  if (lacks_scale(fit)) {
    return(matrix(NA_real_, length(chosen), 2L))
  }

  start <- base_residuals(fit, keep_rejected = TRUE)
  rows$y <- start$mean
  errors <- list(kind = "resampled", sigma = 1, pool = start$pool, own = start$own)
  groups <- list(new_group(fit_state(fit), list(fit_spec(fit)), robust_weights(fit, "leverage")))
  batches <- run_replicates(rows, errors, groups, replicates, function(batch, groups) {
    result <- core(rs_bootstrap(batch, groups[[1L]]))
    result$coefficients <- t(result$coefficients[chosen, , drop = FALSE])
    result
  }, "Bootstrap")
  warn_unconverged(sum(vapply(batches, `[[`, 1, "unconverged")), replicates, "The robust fit")

  draws <- do.call(rbind, lapply(batches, `[[`, "coefficients"))
  tails <- (1 + c(-level, level)) / 2
  # Type 6 leaves the stated share of the distribution outside, on average.
  percentiles <- function(j) stats::quantile(draws[, j], tails, names = FALSE, type = 6L)
  limits <- t(vapply(seq_along(chosen), percentiles, numeric(2L)))
  # Every replicate takes s for the truth. Widening by t over z allows for its error.
  ratio <- t_multiple(new_inference(fit), level) / stats::qnorm(tails[2L])
  limits <- limits + outer((ratio - 1) * (limits[, 2L] - limits[, 1L]), c(-0.5, 0.5))
  limits[is.na(fit$coefficients[chosen]), ] <- NA
  limits
}
