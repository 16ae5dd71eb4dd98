# Limits on a blend, from `subject_to`. The formula is read, and never run.
#
# A limit is a list. Its `constant`, plus its `shares` of the components and the responses, must be
# zero or more, or else `equal` to zero. `text` is how the user wrote it.

# The fits that a mixture's functions take, as a list named by response.
blend_fits <- function(fit) {
  if (!missing(fit) && is_multi(fit)) {
    return(lapply(unclass(as_keel(fit)), check_fit, "fit"))
  }
  fit <- check_fit(fit)
  stats::setNames(list(fit), names(stored_frame(fit))[1L] %||% "y")
}

read_limits <- function(subject_to, fits) {
  if (is.null(subject_to)) {
    return(list())
  }
  if (!inherits(subject_to, "formula") || length(subject_to) != 2L) {
    stop_keel(
      "`subject_to` must be a one-sided formula, such as `~ x1 + x2 <= 0.4 & cost <= 3`.",
      if (inherits(subject_to, "formula")) "It has a left side." else describe(subject_to),
      class = c("mixture_limits", "argument")
    )
  }
  scope <- list(
    components = fit_mixture(fits[[1L]])$components, responses = names(fits),
    settings = process_variables(fits[[1L]]), env = environment(subject_to) %||% emptyenv()
  )
  lapply(comparisons(subject_to[[2L]]), read_limit, scope)
}

comparisons <- function(code) {
  if (rlang::is_call(code, c("&", "&&", "("), ns = "")) {
    do.call(c, lapply(as.list(code)[-1L], comparisons))
  } else {
    list(code)
  }
}

read_limit <- function(code, scope) {
  text <- deparse1(code)
  if (!rlang::is_call(code, c("<=", "<", ">=", ">", "=="), n = 2L, ns = "")) {
    stop_limit(text, "is not a comparison.", "Use `<=`, `>=` or `==`, and join limits with `&`.")
  }
  sum <- linear_sum(code[[2L]], scope) - linear_sum(code[[3L]], scope)
  if (rlang::is_call(code, c("<=", "<"))) {
    sum <- -sum
  }
  shares <- stats::setNames(sum[-1L], c(scope$components, scope$responses))
  linear <- all(shares[-seq_along(scope$components)] == 0)
  equal <- rlang::is_call(code, "==")
  if (!all(is.finite(sum))) {
    stop_limit(text, "has a number that is not finite.")
  } else if (all(shares == 0)) {
    stop_limit(text, "involves no component or response.", advise_limit_names(scope))
  } else if (equal && !linear) {
    stop_limit(text, "fixes a response.", "Give it a range, or make it the target in `goal`.")
  }
  list(constant = sum[[1L]], shares = shares, linear = linear, equal = equal, text = text)
}

# The constant in `code`, and then its multiple of each component and response.
linear_sum <- function(code, scope) {
  variables <- c(scope$components, scope$responses)
  constant <- function(value) c(as.double(value), numeric(length(variables)))
  # A response such as `log(cost)` is named by its code.
  found <- if (is.language(code)) match(deparse1(code), variables)
  if (isTRUE(found > 0L)) {
    return(replace(constant(0), 1L + found, 1))
  }
  if (is_number(code) || is.name(code)) {
    return(constant(if (is.name(code)) named_number(as.character(code), scope) else code))
  }
  arithmetic <- rlang::is_call(code, c("+", "-", "*", "/", "^"), n = 2L, ns = "") ||
    rlang::is_call(code, c("+", "-", "("), n = 1L, ns = "")
  if (!arithmetic) {
    stop_limit(
      deparse1(code), "is not arithmetic, and nothing in a limit is run.",
      "Work out any number beforehand, and use its name. Write a range as `a <= x1 & x1 <= b`."
    )
  }
  parts <- lapply(as.list(code)[-1L], linear_sum, scope)
  left <- if (length(parts) == 2L) parts[[1L]] else constant(0)
  right <- parts[[length(parts)]]
  fixed <- c(isTRUE(all(left[-1L] == 0)), isTRUE(all(right[-1L] == 0)))
  switch(as.character(code[[1L]]),
    "(" = ,
    "+" = left + right,
    "-" = left - right,
    "*" = if (fixed[[1L]]) left[[1L]] * right else if (fixed[[2L]]) left * right[[1L]],
    "/" = if (fixed[[2L]]) left / right[[1L]],
    "^" = if (all(fixed)) constant(left[[1L]]^right[[1L]])
  ) %||% stop_limit(deparse1(code), "is not linear.", "Write `x1 / x2 <= 2` as `x1 <= 2 * x2`.")
}

named_number <- function(name, scope) {
  if (name %in% scope$settings) {
    stop_limit(name, "is a process variable.", "Hold it with `at`.")
  }
  value <- if (nzchar(name)) get0(name, scope$env)
  if (!is_number(value)) {
    stop_limit(name, "is not a component, a response or one number.", advise_limit_names(scope))
  }
  value
}

advise_limit_names <- function(scope) {
  c(
    paste0("Limits may use ", format_names(c(scope$components, scope$responses)), "."),
    if (length(scope$responses) == 1L) "For another response, fit both, as `cbind(y1, y2) ~ ...`."
  )
}

stop_limit <- function(text, fault, advice = NULL) {
  stop_keel(
    "`subject_to` must compare linear sums of the components and the responses.",
    paste(format_names(text), fault), advice,
    class = c("mixture_limits", "argument")
  )
}

# How far each of the `blends` is within the limit. `responses` has a column for each fit.
limit_margins <- function(limit, blends, responses) {
  terms <- cbind(limit$constant, sweep(cbind(blends, responses), 2L, limit$shares, `*`))
  margins <- rowSums(terms)
  replace(margins, abs(margins) < 1e-14 * rowSums(abs(terms)), 0)
}

predict_each <- function(fits, blends, settings) {
  do.call(cbind, lapply(fits, predict_blends, blends, settings))
}
