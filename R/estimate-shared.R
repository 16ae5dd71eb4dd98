# Least squares for several responses, in two passes over the rows for them all.

# With fewer values in the design, fitting each response from the rows costs too little to avoid.
min_cells_to_share <- 1e6

# For each of `designs`, which differ only in their response, the `estimate` that `fit_design()`
# takes. It is `NULL` for one that must be fitted from the rows.
shared_estimates <- function(designs, spec) {
  rows <- designs[[1L]]$rows
  p <- sum(block_widths(rows$x))
  m <- length(designs)
  large <- as.double(rows$n) * p >= min_cells_to_share && rows$n >= 20 * (p + m) && m <= 20 * p
  # A single fit skips the zeros of a large factor, which these passes would write out.
  dense <- p <= 200 || !any(vapply(rows$x, is.list, NA))
  if (!large || !dense || !spec$least_squares || tunes_on_rows(spec)) {
    return(NULL)
  }
  reductions <- response_reductions(designs)
  estimates <- lapply(reductions, reduced_estimate, bind_design(spec, designs[[1L]]))
  sound <- which(lengths(estimates) > 0L)
  if (length(sound) == 0L) {
    return(NULL)
  }
  labels <- designs[[1L]]$labels
  coefficients <- vapply(estimates[sound], function(estimate) {
    all <- spread_coefficients(estimate$shrunk$coefficients, estimate$base$state, labels)
    c(if (!designs[[1L]]$intercept) 0, replace(all, is.na(all), 0))
  }, numeric(p + 1L))
  fitted <- core(rs_fit_responses(rows, reductions[[1L]]$means[, 1L], coefficients))
  estimates[sound] <- Map(function(estimate, fitted, design) {
    estimate$shrunk[c("fitted", "residuals")] <- list(fitted, design$rows$y - fitted)
    estimate
  }, estimates[sound], fitted, designs[sound])
  estimates
}

# Each design's reduction. `NULL` if the rows have a fault, which a single fit will name, or if so
# few of them differ that their copies must be counted for each response.
response_reductions <- function(designs) {
  rows <- designs[[1L]]$rows
  p <- sum(block_widths(rows$x))
  last <- p + length(designs)
  rows$x <- c(rows$x, lapply(unname(designs[-1L]), function(other) as_block(other$rows$y, rows)))
  whole <- tryCatch(core(rs_reduce(rows)), keel_error = function(error) NULL)
  if (is.null(whole) || !is.null(whole$distinct)) {
    return(NULL)
  }
  lapply(c(last, seq(p + 1L, last - 1L)), function(response) {
    whole$root[, last] <- whole$root[, response]
    whole$means[last, ] <- whole$means[response, ]
    recode_reduction(whole, list(new_links(seq_len(p), seq_len(p))), numeric(p))
  })
}

# `NULL` where least squares needs refining against the rows: the columns are ill conditioned, or
# the residuals are tiny beside the response.
reduced_estimate <- function(reduction, spec) {
  base <- core(rs_solve_reduction(reduction, spec))
  state <- base$state
  values <- state$eigenvalues
  sound <- length(values) > 0L && max(values) < 1e6 * min(values) &&
    state$sigma * sqrt(state$cases) > 1e-5 * base$response_norms[[2L]]
  if (isTRUE(sound)) {
    check_enough_components(spec$components, state)
    list(base = base, shrunk = core(rs_shrink(state, apply_user_rules(spec, state), NULL)))
  }
}
