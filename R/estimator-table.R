# The built-in methods. This table is the source of their names, labels, default rules and help.

# `factor` is the formula of the filter. With `closed`, the core has a closed form for the
# estimator, and needs no program. The compound estimator has no filter, so its `factor` is a string
# that describes it.
new_estimator <- function(label, factor, source = "", closed = FALSE) {
  program <- if (!is.character(factor)) filter_program(factor[[2L]])
  has <- if (is.null(program)) "k" else intersect(c("k", "d"), all.vars(factor))
  rules <- if (length(has) == 2L) list(k = "hkb", d = "mse") else list(k = "guarded", d = "guarded")
  estimator <- list(
    name = NULL, label = label, source = source,
    factor = if (is.null(program)) factor else deparse1(factor[[2L]]),
    program = if (!closed) program, k = rules[has][["k"]], d = rules[has][["d"]]
  )
  structure(estimator, class = "keel_estimator")
}

estimators <- list(
  ols = new_estimator("least squares", ~1, closed = TRUE),
  ridge = new_estimator("ridge", ~ lambda / (lambda + k), "Hoerl and Kennard (1970)", TRUE),
  liu = new_estimator("Liu", ~ (lambda + d) / (lambda + 1), "Liu (1993)", TRUE),
  two_parameter = new_estimator(
    "two-parameter", ~ (lambda + k * d) / (lambda + k),
    "\u00d6zkale and Ka\u00e7\u0131ranlar (2007)", TRUE
  ),
  liu_type = new_estimator(
    "Liu-type", ~ lambda * (lambda + k - d) / (lambda + k)^2, "Liu (2003)", TRUE
  ),
  sk = new_estimator(
    "Sakallioglu-Kaciranlar", ~ lambda * (lambda + k + d) / ((lambda + 1) * (lambda + k)),
    "Sakall\u0131o\u011flu and Ka\u00e7\u0131ranlar (2008)", TRUE
  ),
  compound = new_estimator(
    "compound", "G = inv(A + kI) (I + k inv(diag A)) A", "Chen and Emura (2017)", TRUE
  ),
  kibria_lukman = new_estimator(
    "Kibria-Lukman", ~ (lambda - k) / (lambda + k), "Kibria and Lukman (2020)"
  ),
  modified_ridge = new_estimator(
    "modified ridge-type", ~ lambda / (lambda + k * (1 + d)),
    "Lukman, Ayinde, Binuomote and Clement (2019)"
  ),
  dawoud_kibria = new_estimator(
    "Dawoud-Kibria", ~ (lambda - k * (1 + d)) / (lambda + k * (1 + d)), "Dawoud and Kibria (2020)"
  ),
  yang_chang = new_estimator(
    "Yang-Chang", ~ lambda * (lambda + d) / ((lambda + 1) * (lambda + k)), "Yang and Chang (2010)"
  ),
  modified_liu = new_estimator(
    "modified Liu", ~ (lambda - d) / (lambda + 1), "Lukman, Kibria, Ayinde and Jegede (2020)"
  ),
  almost_unbiased_ridge = new_estimator(
    "almost unbiased ridge", ~ 1 - k^2 / (lambda + k)^2, "Singh, Chaubey and Dwivedi (1986)"
  ),
  almost_unbiased_liu = new_estimator(
    "almost unbiased Liu", ~ 1 - (1 - d)^2 / (lambda + 1)^2,
    "Akdeniz and Ka\u00e7\u0131ranlar (1995)"
  )
)
estimators <- Map(replace, estimators, "name", names(estimators))

# The estimator that the argument `method` stands for.
check_method <- function(method) {
  if (inherits(method, "keel_estimator") && is.list(method) && rlang::is_string(method$name)) {
    return(method)
  }
  if (rlang::is_formula(method)) {
    stop_keel(
      "`method` must be a name or an estimator.", "It is a formula.",
      "Wrap it in `keel_estimator()`."
    )
  }
  estimators[[check_choice(method, names(estimators), "method")]]
}

# The estimator of a fit. One with no program is in the table.
estimator_of <- function(fit) {
  if (is.null(fit$program)) estimators[[fit$method]] else fit$spec$estimator
}

# The table in the help of `keel()`.
estimator_table <- function() {
  row <- function(x) paste0("| `\"", x$name, "\"` | `", x$factor, "` | ", x$source, " |")
  paste(
    c("| `method` | g | Source |", "|---|---|---|", vapply(estimators, row, "")), collapse = "\n"
  )
}
