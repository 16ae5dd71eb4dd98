# From the formula of an estimator's filter, g(lambda), to the program that the core runs. The
# formula is only read: nothing in it is evaluated as R code.

max_formula_size <- 200L
filter_variables <- c("lambda", "k", "d")
filter_comparisons <- c("<", "<=", "==", "!=", ">=", ">")

# The fewest and the most arguments of each function.
filter_functions <- c(
  list(
    `(` = 1L, `+` = 1:2, `-` = 1:2, `*` = 2L, `/` = 2L, `^` = 2L, sqrt = 1L, exp = 1L, log = 1L,
    abs = 1L, pmin = c(2L, Inf), pmax = c(2L, Inf), ifelse = 3L
  ),
  sapply(filter_comparisons, function(name) 2L, simplify = FALSE)
)

# The `steps` in postfix order, and the `numbers` that those named "number" stand for.
filter_program <- function(expression) {
  size <- 0L
  count <- function(more) {
    size <<- size + more
    if (size > max_formula_size) {
      stop_keel(
        paste0("`factor` may have at most ", max_formula_size, " numbers, names and operations."),
        "It has more.", "Simplify it.",
        class = "limit"
      )
    }
  }
  postfix <- function(node) {
    count(1L)
    if (!is.call(node)) {
      return(list(check_filter_leaf(node)))
    }
    name <- check_filter_call(node)
    count(if (name %in% c("pmin", "pmax")) length(node) - 3L else 0L)
    parts <- lapply(unname(as.list(node)[-1L]), postfix)
    if (length(parts) == 1L && name %in% c("(", "+", "-")) {
      c(parts[[1L]], if (name == "-") "negate")
    } else if (name == "^" && identical(parts[[2L]], list(2))) {
      c(parts[[1L]], "square")
    } else if (name %in% c("pmin", "pmax")) {
      Reduce(function(first, second) c(first, second, name), parts)
    } else {
      c(do.call(c, parts), name)
    }
  }
  steps <- postfix(expression)
  numbers <- vapply(steps, is.double, NA)
  list(
    steps = paste(replace(steps, numbers, "number"), collapse = " "),
    numbers = as.double(steps[numbers])
  )
}

check_filter_leaf <- function(node) {
  if (is.symbol(node) && as.character(node) %in% filter_variables) {
    return(as.character(node))
  }
  if (is.numeric(node) && !is.object(node) && length(node) == 1L && is.finite(node)) {
    return(as.double(node))
  }
  stop_keel(
    "`factor` may use only `lambda`, `k`, `d` and finite numbers.",
    if (rlang::is_missing(node)) {
      "An argument is empty."
    } else {
      paste0("It has ", format_names(deparse(node, nlines = 1L)), ".")
    },
    "To put in the value of a variable `a`, use `eval(bquote(~ lambda / (lambda + .(a) * k)))`.",
    class = "formula"
  )
}

# The name of the function.
check_filter_call <- function(node) {
  name <- if (is.symbol(node[[1L]])) as.character(node[[1L]]) else deparse(node[[1L]], nlines = 1L)
  if (!name %in% names(filter_functions)) {
    stop_keel(
      paste(
        "`factor` may use only arithmetic, comparisons, `sqrt()`, `exp()`, `log()`, `abs()`,",
        "`pmin()`, `pmax()` and `ifelse()`."
      ),
      paste0("It calls ", format_names(name), "."),
      if (name %in% c("min", "max")) paste0("Use `p", name, "()`."),
      class = "formula"
    )
  }
  allowed <- range(filter_functions[[name]])
  given <- length(node) - 1L
  if (given < allowed[1L] || given > allowed[2L] || any(nzchar(names(node)))) {
    stop_keel(
      paste0(
        "In `factor`, ", format_names(name), " takes ", allowed[1L],
        if (allowed[2L] > allowed[1L]) " or more", " unnamed argument", if (allowed[2L] > 1L) "s",
        "."
      ),
      paste0("It has ", format_names(deparse(node, nlines = 1L)), "."),
      class = "formula"
    )
  }
  name
}
