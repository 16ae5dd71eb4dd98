# The terms that the right side of a formula adds and removes. A term is a list of expressions, the
# variables that it multiplies.

formula_operators <- c("+", "-", "(", ":", "*", "/", "^", "%in%")

# `as.list()` would leave a "terms" object as it is.
call_arguments <- function(call) as.list(`attributes<-`(call, NULL))[-1L]

# The terms that `side` stands for.
split_terms <- function(side) {
  terms <- stats::terms(stats::as.formula(call("~", side)), allowDotAsName = TRUE)
  variables <- as.list(attr(terms, "variables"))[-1L]
  uses <- term_variables(terms)
  lapply(seq_len(ncol(uses)), function(term) variables[uses[, term]])
}

# Equal for terms that have the same variables, in any order.
term_keys <- function(terms) {
  vapply(terms, function(term) paste(sort(vapply(term, deparse1, "")), collapse = "\n"), "")
}

term_call <- function(term) {
  Reduce(function(left, right) call(":", left, right), term)
}

term_text <- function(term) {
  deparse1(term_call(term))
}

product_parts <- function(x) {
  if (rlang::is_call(x, ":")) c(product_parts(x[[2L]]), product_parts(x[[3L]])) else list(x)
}

# `side` with only the terms for which `keep(term, added)` is true, which is asked from left to
# right. A dot or a `scheffe()` always stays. `NULL` if nothing does.
filter_terms <- function(side, keep, added = TRUE) {
  if (rlang::is_call(side, c("+", "-"))) {
    minus <- rlang::is_call(side, "-")
    left <- if (length(side) == 3L) filter_terms(side[[2L]], keep, added)
    right <- filter_terms(side[[length(side)]], keep, xor(added, minus))
    return(if (is.null(right)) left else as.call(c(side[[1L]], left, right)))
  }
  if (rlang::is_call(side, "(")) {
    inner <- filter_terms(side[[2L]], keep, added)
    return(if (!is.null(inner)) call("(", inner))
  }
  if (stands_for_many(side)) {
    for (i in if (rlang::is_call(side, formula_operators)) seq_along(side)[-1L]) {
      if (stands_for_many(side[[i]])) side[[i]] <- filter_terms(side[[i]], keep, added)
    }
    return(side)
  }
  terms <- if (is.name(side)) list(list(side)) else if (is.call(side)) split_terms(side)
  kept <- vapply(terms, keep, NA, added)
  if (all(kept)) {
    side
  } else if (any(kept)) {
    call("(", Reduce(function(left, right) call("+", left, right), lapply(terms[kept], term_call)))
  }
}

stands_for_many <- function(x) {
  "." %in% all.vars(x) || length(scheffe_calls(x)) > 0L
}

# A list of the terms that are `added` and of those that are `removed`.
signed_terms <- function(side) {
  found <- list(added = list(), removed = list())
  filter_terms(side, function(term, added) {
    sign <- if (added) "added" else "removed"
    found[[sign]] <<- c(found[[sign]], list(term))
    TRUE
  })
  found
}

replace_call <- function(x, old, new) {
  if (identical(x, old)) {
    new
  } else if (rlang::is_call(x, formula_operators)) {
    as.call(lapply(as.list(x), replace_call, old, new))
  } else {
    x
  }
}
