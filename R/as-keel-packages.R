# Models from `fixest::feols()` and `estimatr::lm_robust()`. Neither keeps its rows, so each is put
# as a call of `keel()`, and the result is checked against the model's own numbers.
#
# A description of such a model is a list of:
#
# * `calls`, functions that each give a call that may reproduce it, and the `env` to run them in.
# * `coefficients` that are not `NA`, their `std_errors` and `df`, and the number of `cases`.
# * `errors`, as the package names them, the `types` that they may be, and their `cluster`.

package_models <- c("fixest", "fixest_multi", "lm_robust", "iv_robust")

# Without `errors`, the model's are not checked, since the caller will replace them.
package_fit <- function(model, name, errors = TRUE) {
  is_fixest <- inherits(model, c("fixest", "fixest_multi"))
  about <- if (is_fixest) about_feols(model, name) else about_lm_robust(model, name)
  failure <- has_estimates <- NULL
  for (make_call in about$calls) {
    fit <- or_else(run_call(make_call(), about, about$types[[1L]]), identity)
    if (inherits(fit, "error")) {
      failure <- failure %||% conditionMessage(fit)
      next
    }
    if (has_same_estimates(fit, about)) {
      has_estimates <- TRUE
      fit <- if (errors) with_same_errors(fit, about) else fit
      if (!is.null(fit)) {
        return(fit)
      }
    }
  }
  if (is.null(has_estimates)) {
    stop_keel(
      paste0("keel must get the coefficients of `", name, "` from its data."),
      failure %||% "They give other coefficients, or other rows.",
      "If the data have changed or gone since it was fitted, fit it again.",
      class = "data"
    )
  }
  stop_keel(
    paste0("keel must get the standard errors of `", name, "`."),
    paste0("It gets the coefficients, but none of its errors are the model's: ", about$errors, "."),
    paste0(
      "Choose keel's own, as in `as_keel(", name, ", cluster = ~ firm)` or `as_keel(", name,
      ", vcov = \"HC2\")`."
    ),
    class = "unsupported"
  )
}

# The fit with errors of this `type`. A column that the package made has its name without the
# formula's backticks.
run_call <- function(call, about, type) {
  call <- as.call(c(
    as.list(call)[!rlang::names2(call) %in% c("vcov", "cluster")],
    vcov = if (type != "iid") type, cluster = if (type != "iid") about$cluster
  ))
  fit <- suppressWarnings(eval(call, about$env))
  names <- names(about$coefficients)
  bare <- gsub("`", "", names(fit$coefficients), fixed = TRUE)
  is_theirs <- bare %in% names & !names(fit$coefficients) %in% names
  names(fit$coefficients)[is_theirs] <- bare[is_theirs]
  fit
}

# fixest takes off several factors by iteration, to about a millionth.
package_tolerance <- 1e-4

has_same_estimates <- function(fit, about) {
  theirs <- about$coefficients
  allowed <- package_tolerance * pmin(about$std_errors, abs(theirs) + 1e-3 * about$std_errors)
  allowed <- pmax(allowed, 1e-7 * abs(theirs), na.rm = TRUE)
  misses <- abs(fit$coefficients[names(theirs)] - theirs)
  case_count(fit) == about$cases && isTRUE(all(misses <= allowed))
}

# `fit` with the first of the types that gives the model's tests, or `NULL`. keel gives no error to
# a coefficient that one cluster alone determines, so those are not compared.
with_same_errors <- function(fit, about) {
  for (type in about$types) {
    own <- if (type == fit$se_type) fit else quietly(run_call(fit$call, about, type))
    if (is.null(own)) next
    inference <- new_inference(own)
    at <- match(names(about$coefficients), kept_labels(own))
    misses <- abs(t_tests(inference)[at, 2L] / about$std_errors - 1)
    tested <- !is.na(misses)
    # Degrees of freedom count as far as they change the critical value. keel's HC2 has its own.
    critical <- t_multiple(inference, 0.95, coefficient_df(inference)[at])
    turns <- abs(critical / t_multiple(inference, 0.95, about$df) - 1) * (type != "HC2")
    if (any(tested) && isTRUE(all(misses[tested] <= package_tolerance, turns[tested] <= 0.005))) {
      return(own)
    }
  }
  NULL
}

stop_unreproduced <- function(name, finding, advice = NULL) {
  stop_keel(
    paste0("`", name, "` must be a least-squares fit of one response, with no instruments."),
    finding, advice,
    class = "unsupported"
  )
}

# `keel()`'s call, without the arguments that are `NULL`.
ols_call <- function(...) {
  as.call(c(quote(keel::keel), Filter(Negate(is.null), list(...)), method = "ols"))
}

one_sided <- function(expression) if (!is.null(expression)) call("~", expression)

# fixest ----

about_feols <- function(model, name) {
  if (inherits(model, "fixest_multi")) {
    stop_unreproduced(name, "It holds several models.", "Take one of them, as in `model[[1]]`.")
  }
  if (!identical(model[["method"]], "feols")) {
    stop_unreproduced(name, paste0("It is from `", model[["method"]], "()`."), "Use `feols()`.")
  }
  if (isTRUE(model[["is_iv"]]) || isTRUE(model[["iv"]])) {
    stop_unreproduced(name, "It has instruments.")
  }
  if (!is.null(model[["slope_flag"]])) {
    stop_unreproduced(
      name, "It has varying slopes.", "Write them as terms, as in `y ~ x + firm:year | firm`."
    )
  }
  if (length(model[["coefficients"]]) == 0L) {
    stop_unreproduced(name, "It has no coefficients beside its fixed effects.")
  }
  if (!requireNamespace("fixest", quietly = TRUE)) {
    stop_keel(paste0("`", name, "` needs the fixest package."), class = "unsupported")
  }
  env <- model[["call_env"]] %||% environment(model$fml)
  covariance <- stats::vcov(model, attr = TRUE)
  errors <- attr(covariance, "vcov_type") %||% attr(covariance, "type") %||% "its own"
  is_clustered <- startsWith(errors, "Clustered")
  formula <- stats::as.formula(as.call(as.list(model$fml_all$linear)), env)
  list(
    calls = list(
      function() feols_call(model, formula, env, exact_rows = length(model$fixef_removed) > 0L),
      function() feols_call(model, feols_columns(model, formula), env, exact_rows = TRUE)
    ),
    env = env, coefficients = model$coefficients, std_errors = sqrt(diag(covariance)),
    df = attr(covariance, "df.t") %||% fixest::degrees_freedom(model, "t"), cases = model$nobs,
    errors = errors, cluster = if (is_clustered) feols_cluster(model, errors),
    types = if (is_clustered) c("CR1", "CR0") else c("iid", "HC1", "HC0", "HC2", "HC3")
  )
}

# With `exact_rows`, the call names the rows that fixest left out, such as those alone in a level.
feols_call <- function(model, formula, env, exact_rows) {
  # fixest takes a one-sided formula where keel takes its right side.
  given <- function(name) {
    value <- try_eval(model$call[[name]], NULL, env)
    if (inherits(value, "formula")) value[[2L]] else model$call[[name]]
  }
  subset <- given("subset")
  if (exact_rows) {
    left_out <- setdiff(seq_len(model$nobs_origin), fixest::obs(model))
    subset <- if (length(left_out) > 0L) call("-", left_out)
  }
  ols_call(
    formula = formula, data = model$call[["data"]], weights = given("weights"), subset = subset,
    offset = given("offset"), absorb = feols_groups(model$fixef_vars)
  )
}

# fixest's names for some groupings, as a formula. Its `a^b`, which it may write as a call, is
# `a:b`.
feols_groups <- function(names) {
  names <- sub("^combine_fixef[a-z_]*\\((.*), (.*)\\)$", "\\1^\\2", names)
  if (length(names) > 0L) one_sided(str2lang(paste(chartr("^", ":", names), collapse = "+")))
}

feols_cluster <- function(model, errors) {
  given <- model$call[["cluster"]]
  value <- try_eval(given, NULL, model[["call_env"]])
  names <- strsplit(sub("^Clustered \\((.*)\\)$", "\\1", errors), " & ", fixed = TRUE)[[1L]]
  is_vector <- NROW(value) == model$nobs_origin && !is.language(value)
  if (is_vector) given else quietly(feols_groups(names))
}

# The formula in terms of the columns that fixest made, for terms such as `i(year, treated)`.
feols_columns <- function(model, formula) {
  rows <- match(seq_len(model$nobs_origin), fixest::obs(model))
  columns <- stats::model.matrix(model, type = "rhs")
  labels <- setdiff(names(model$coefficients), "(Intercept)")
  values <- lapply(stats::setNames(nm = labels), function(label) columns[rows, label])
  stats::reformulate(
    paste0("`", labels, "`"), formula[[2L]],
    intercept = length(model$fixef_vars) > 0L || length(labels) < length(model$coefficients),
    env = list2env(values, parent = environment(formula))
  )
}

# estimatr ----

about_lm_robust <- function(model, name) {
  if (inherits(model, "iv_robust")) {
    stop_unreproduced(name, "It has instruments.")
  }
  if (is.matrix(model$coefficients)) {
    stop_unreproduced(name, "It has several responses.", "Fit each on its own.")
  }
  if (!rlang::is_call(model$call, "lm_robust")) {
    stop_unreproduced(name, "It is not from `lm_robust()` itself.", "Write it with `lm_robust()`.")
  }
  given <- as.list(model$call)
  env <- environment(model$terms)
  formula <- stats::formula(model$terms)
  effects <- if (isTRUE(model$fes)) eval(given[["fixed_effects"]], env)[[2L]]
  make_call <- function(formula, absorb) {
    ols_call(
      formula = formula, data = given[["data"]], weights = given[["weights"]],
      subset = given[["subset"]], absorb = absorb
    )
  }
  # Its "stata" errors count every level, as keel's do for a factor that has columns.
  with_dummies <- function() {
    dummies <- sprintf("factor(%s)", attr(stats::terms(eval(one_sided(effects))), "term.labels"))
    make_call(stats::update(formula, stats::reformulate(c(".", dummies), ".")), NULL)
  }
  cluster <- if (isTRUE(model$clustered)) one_sided(given[["clusters"]])
  stata <- if (is.null(cluster)) "HC1" else "CR1"
  kept <- !is.na(model$coefficients)
  list(
    calls = c(function() make_call(formula, one_sided(effects)), if (model$fes) with_dummies),
    env = env, coefficients = model$coefficients[kept], std_errors = model$std.error[kept],
    df = model$df[kept], cases = (model$nobs %||% model$N) - sum(model$weights == 0),
    errors = model$se_type, cluster = cluster,
    types = switch(model$se_type, classical = , none = "iid", stata = stata, model$se_type)
  )
}
