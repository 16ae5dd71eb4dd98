# The lines with which a printout says what was fitted.

# The lines that say what was fitted.
describe_fit <- function(fit, vifs) {
  shrinks <- !is_unshrunk(fit)
  lines <- c(
    paste0("Estimator: ", describe_estimator(fit)),
    describe_base(fit),
    describe_penalties(fit),
    if (has_errors(fit)) paste0("Errors: ", describe_errors(fit)),
    paste0("Effective degrees of freedom: ", short_number(fit$shrunk$edf), " of ", fit$rank),
    if (!anyNA(vifs)) {
      paste0(
        "Largest VIF: ", short_number(vifs[["before"]]),
        if (shrinks) paste0(" before shrinking, ", short_number(vifs[["after"]]), " after")
      )
    },
    describe_tuning(fit)
  )
  strwrap(lines, width = max(getOption("width"), 40L), exdent = 2L)
}

describe_estimator <- function(fit) {
  constant <- function(name) {
    rule <- fit$spec[[name]]
    source <- if (is.function(rule)) "your rule" else if (is.character(rule)) format_strings(rule)
    if (!is.null(rule)) {
      paste0(name, " = ", short_number(fit[[name]]), " (", source %||% "given", ")")
    }
  }
  parts <- c(
    estimator_of(fit)$label, constant("components"), constant("k"), constant("d"), constant("k0"),
    if (fit$state$intercept == "shrunk" && !is_unshrunk(fit)) "intercept shrunk",
    if (!is.null(fit$spec$target)) "toward a target"
  )
  paste(parts, collapse = ", ")
}

# The lines that say what was not shrunk, or was shrunk apart from the rest.
describe_penalties <- function(fit) {
  given <- fit$spec$control$penalty_factor
  given <- given[given > 0 & given != 1]
  values <- vapply(given, short_number, "")
  c(
    if (length(fit$spec$free) > 0L) paste0("Not shrunk: ", format_list(fit$spec$free)),
    if (length(given) > 0L) {
      named <- if (is.null(names(given))) values else paste(names(given), "=", values)
      paste0("Penalty factors: ", format_list(named))
    },
    describe_absorbed(fit)
  )
}

describe_absorbed <- function(fit) {
  if (!is.null(fit$absorbed)) {
    sizes <- vapply(fit$absorbed$factors, function(factor) format_count(length(factor$labels)), "")
    paste0("Absorbed: ", format_list(paste0(names(sizes), " (", sizes, " levels)")))
  }
}

largest_vifs <- function(fit) {
  vapply(core(rs_inflation(fit)), function(vif) if (length(vif) > 0L) max(vif) else NA_real_, 1)
}
