# The fit that `update()` would give without some rows of the data.

# Functions whose value in one row does not depend on the other rows.
row_wise_functions <- c(
  "(", "+", "-", "*", "/", "^", "%%", "%/%", "<", "<=", ">", ">=", "==", "!=", "!", "&", "|", "$",
  "I", "abs", "sqrt", "exp", "expm1", "log", "log2", "log10", "log1p", "sin", "cos", "asinh",
  "sign", "round", "floor", "ceiling", "pmin", "pmax", "ifelse", "is.na", "factor", "as.factor",
  "offset"
)

is_row_wise <- function(expression) {
  !is.call(expression) || (
    rlang::is_call(expression, row_wise_functions) &&
      all(vapply(as.list(expression)[-1L], is_row_wise, NA))
  )
}

# The model's variables that may change with the other rows, as `poly(x, 2)` and `scale(x)` do.
data_dependent_variables <- function(fit) {
  variables <- as.list(attr(fit$terms, "variables"))[-1L]
  # A mixture's bounds are given, so its columns are row-wise too.
  is_fixed <- function(x) is_row_wise(x) || rlang::is_call(x, "scheffe")
  vapply(Filter(Negate(is_fixed), variables), deparse1, "")
}

# A function of the positions of the rows to leave out, and of `errors` as for `refit()`. It gives
# the fit to the other rows, or `NULL` if they cannot be fitted. The fit's own rows serve unless its
# columns must be made again. If that needs data which are gone or have changed, there is no such
# function.
refitter <- function(fit) {
  needs_data <- length(data_dependent_variables(fit)) > 0L
  delayedAssign("from_data", quietly(data_refitter(fit)))
  if (needs_data && is.null(from_data)) {
    return(NULL)
  }
  factors <- recoded_factors(fit)
  function(rows, errors) {
    kept <- which(!replace(logical(fit$rows$n), rows, TRUE))
    empties <- any(vapply(factors, function(x) !all(x[rows] %in% x[kept]), NA))
    rest <- if (needs_data || (empties && !is.null(from_data))) quietly(from_data(kept, errors))
    if (needs_data) rest else rest %||% quietly(refit(fit, positions = kept, errors = errors))
  }
}

# The codes of the factors whose columns mean something else once a level is empty. Least squares
# with treatment contrasts gives the same estimates either way.
recoded_factors <- function(fit) {
  frame <- stored_frame(fit)
  is_same <- is_unshrunk(fit) & vapply(fit$contrasts, identical, NA, "contr.treatment")
  names <- intersect(setdiff(names(fit$xlevels), names(which(is_same))), names(frame))
  lapply(names, function(name) as.integer(as.factor(selected(frame[[name]], frame))))
}

quietly <- function(expression) or_else(suppressWarnings(expression), function(error) NULL)

# Runs the fit's call again. The data lose the rows, and so does anything else that the call names
# and that has a value for each row. Rows that the fit did not use stay, since `poly()` saw them
# too.
data_refitter <- function(fit) {
  call <- fit$call[!rlang::names2(fit$call) %in% c("vcov", "cluster", "time", "data")]
  call[[1L]] <- quote(keel::keel)
  formula <- stats::formula(fit)
  env <- environment(fit$terms)
  data <- call_value(fit, "data")
  if (!is.null(data)) data <- as.data.frame(data)
  response <- eval(formula[[2L]], data, env)
  names <- if (is.null(data)) names(response) %||% seq_along(response) else attr(data, "row.names")
  own <- match(case_labels(fit), names)
  outside <- mget(
    setdiff(c(all.vars(call), all.vars(formula)), names(data)), env,
    ifnotfound = list(NULL), inherits = TRUE
  )
  outside <- Filter(function(x) !is.function(x) && NROW(x) == length(names), outside)
  again <- function(kept, errors) {
    stays <- !seq_along(names) %in% own[-kept]
    take <- function(x) if (length(dim(x)) == 2L) x[stays, , drop = FALSE] else x[stays]
    environment(formula) <- list2env(lapply(outside, take), parent = env)
    call$formula <- formula
    if (!is.null(data)) call$data <- take(data)
    call$subset <- cumsum(stays)[own[kept]]
    request <- if (errors) fit$errors$request
    if (!is.null(request)) request$ways <- lapply(request$ways, `[`, kept)
    with_errors(eval(call, environment(formula)), request)
  }
  whole <- again(seq_along(own), errors = FALSE)
  if (isTRUE(all.equal(whole$coefficients, fit$coefficients, tolerance = 1e-6))) again
}
