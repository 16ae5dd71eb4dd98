# The fit: a plain list, whose layout is what `saveRDS()` stores.

# The layout of a saved fit. See docs/architecture.md before changing it.
format_version <- 3L

# Every field is present, even when `NULL`, so that `fit$d` cannot be taken for the start of
# another's name. docs/architecture.md says what it takes to change them.
new_keel <- function(shrunk, base, design, spec, call) {
  state <- base$state
  by_case <- function(values) if (!is.null(values)) stats::setNames(values, design$cases)
  fitted <- add_offset(shrunk$fitted, level_responses(design$rows))
  selects <- !is.null(attr(design$frame, "selection"))
  fit <- list(
    coefficients = spread_coefficients(shrunk$coefficients, state, design$labels),
    method = spec$method,
    robust = spec$robust,
    k = if (!is.null(spec$k)) shrunk$k,
    d = if (!is.null(spec$d)) shrunk$d,
    rank = shrunk$rank,
    converged = base$converged %||% TRUE,
    robust_scale = base$robust_scale,
    format_version = format_version,
    components = shrunk$components,
    se_type = "iid",
    # As in an lm.
    residuals = by_case(shrunk$residuals),
    fitted.values = by_case(add_offset(fitted, design$offset)),
    weights = design$rows$weights,
    offset = design$offset,
    df.residual = as_count(residual_df(state)),
    assign = c(if (design$intercept) 0L, design$columns$assign),
    call = call,
    terms = design$terms,
    model = if (!selects) design$frame,
    na.action = attr(design$frame, "na.action"),
    xlevels = design$xlevels,
    contrasts = design$columns$contrasts,
    # keel's own.
    k0 = spec$k0,
    program = spec$program,
    spec = spec,
    state = state,
    rows = design$rows,
    whole_frame = if (selects) design$frame,
    absorbed = if (!is.null(design$absorbed)) c(design$absorbed, list(
      coefficients = absorbed_coefficients(shrunk, state, design$rows)
    )),
    robustness = base$robustness,
    errors = NULL,
    factor = design$reduction,
    has_case_names = design$has_case_names,
    named_columns = design$columns$named,
    about_mean = design$about_mean,
    log_weights = design$log_weights,
    response_norms = base$response_norms,
    shrunk = shrunk[c(
      "working", "residual_norm", "sigma", "t_df", "edf", "unclamped_d", "no_signal",
      "unguarded_k", "unguarded_d", "beyond_guard", "near_saturation"
    )]
  )
  class(fit) <- "keel"
  fit
}

# The coefficients of the dummy columns that stand for the smaller absorbed factors.
absorbed_coefficients <- function(shrunk, state, rows) {
  all <- rep(NA_real_, sum(block_widths(rows$absorbed$others)))
  replace(all, state$kept[state$kept > state$listed] - state$listed, shrunk$unreported)
}
