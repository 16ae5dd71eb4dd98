#' Drop or add single terms
#'
#' The fit with and without each term, on the same rows. For least squares the
#' tables are those of [drop1.lm()] and [add1.lm()]. [step()] uses both.
#'
#' A shrunk or robust fit is scaled and tuned again for each row of the table.
#' `Df` is the change in its effective degrees of freedom, and `AIC` is from
#' [extractAIC()]. It has no sums of squares, so each test is Wald's, on `Test Df`
#' degrees of freedom, in the fit that has the term. So it is with `vcov`, `cluster`
#' or `time`, though `AIC` takes no account of those. See [anova.keel()].
#' A smaller model that has fewer than the fit's `components` keeps all that it has.
#'
#' A [scheffe()] term stands for those of its blending terms that no other
#' contains, such as `x1:x2`, and `scope` may name them. The linear terms hold
#' the constant, and always stay.
#'
#' As for `lm()`, `step()` stops if the term that it chooses changes the rows in
#' use. Remove the incomplete rows first. It also stops if it drops a term that
#' `target` or `penalty_factor` names: keep those with `scope = list(lower = )`.
#' So it does if it leaves fewer columns than a number of `components`: use a rule.
#'
#' @param object A fit. `add1()` needs one from a formula, and finds its data again.
#' @param scope The terms to drop or add, as labels or as a formula. `drop1()`
#'   takes by default each term that no other contains.
#' @param scale,k As in [extractAIC.keel()].
#' @param test `"none"`, `"F"` or `"Chisq"`.
#' @param vcov_type For Wald tests: `"unshrunk"`, `"total"` or `"sampling"`. See
#'   [vcov.keel()].
#' @param ... Must be empty. See [keel-arguments].
#' @return A data frame of class `"anova"`.
#' @examples
#' fit <- keel(mpg ~ wt + disp + factor(cyl), mtcars)
#' drop1(fit, test = "F")
#' add1(fit, ~ . + hp + qsec, test = "F")
#' @importFrom stats drop1
#' @export
drop1.keel <- function(object, scope, scale = 0, test = c("none", "Chisq", "F"), k = 2,
                       vcov_type = "unshrunk", ...) {
  check_dots("trace", c(all.cols = "Each smaller model has all the other terms' columns."))
  request <- term_request(object, "`drop1()`", scale, test, k, vcov_type)
  if (missing(scope)) {
    scope <- if (is.null(object$terms)) slope_labels(object) else stats::drop.scope(object)
  } else if (!is.character(scope)) {
    scope <- labels(scope_terms(object, scope))
  }
  sets <- scope_columns(object, with_blending_terms(scope, object))
  slopes <- seq_along(slope_labels(object))
  rows <- warn_once(lapply(sets, function(set) {
    term_row(refit(object, columns = setdiff(slopes, set)), object, set, FALSE, request)
  }))
  term_table(object, object, rows, FALSE, request)
}

#' @rdname drop1.keel
#' @importFrom stats add1
#' @export
add1.keel <- function(object, scope, scale = 0, test = c("none", "Chisq", "F"), k = 2,
                      vcov_type = "unshrunk", ...) {
  check_dots("trace", c(x = "Leave it out: the columns come from the fit's data."))
  request <- term_request(object, "`add1()`", scale, test, k, vcov_type)
  check_supplied(scope)
  if (!is.character(scope) && !is.null(scope)) {
    scope <- stats::add.scope(stats::terms(object), scope_terms(object, scope))
    # The formula may have terms that the fit holds in another way, such as an absorbed factor.
    scope <- setdiff(scope, labels(scope_terms(object, ~.)))
  }
  if (length(scope) == 0L) {
    stop_keel("`scope` must hold a term that the model lacks.", advice = "For example, `~ . + x3`.")
  }
  whole <- with_terms(object, scope)
  sets <- scope_columns(whole, scope)
  present <- c(labels(stats::terms(object)), slope_labels(object))
  sets[!is.na(match_terms(scope, present))] <- list(0L)
  own <- setdiff(seq_along(slope_labels(whole)), unlist(sets))
  smaller <- warn_once(refit(whole, columns = own))
  rows <- warn_once(lapply(sets, function(set) {
    columns <- sort(c(own, set[set > 0L]))
    larger <- refit(whole, columns = columns, errors = request$test != "none")
    term_row(smaller, larger, which(columns %in% set), TRUE, request)
  }))
  term_table(object, smaller, rows, TRUE, request)
}

term_request <- function(fit, use, scale, test, k, vcov_type) {
  check_can(fit, use)
  list(
    scale = check_number(scale, min = 0), test = check_choice(test, c("none", "Chisq", "F")),
    k = check_number(k), vcov_type = check_vcov_type(vcov_type), squares = has_squares(fit)
  )
}

scope_terms <- function(fit, scope) {
  rule <- "`scope` must be a formula or the labels of terms."
  explain_failure(stats::terms(stats::update.formula(stats::formula(fit), scope)), rule)
}

# The slopes' positions for each of `scope`.
scope_columns <- function(fit, scope) {
  sets <- stats::setNames(find_columns(scope, fit_columns(fit), fit$terms, "scope"), scope)
  if (holds_constant(fit)) {
    holding <- vapply(sets, function(set) any(constant_shares(fit)[set] > 0), NA)
    if (any(holding)) {
      stop_keel(
        "`scope` must leave a mixture's linear terms, which hold its constant.",
        paste0("It has ", format_names(scope[holding]), "."), "`anova()` tests them.",
        class = "mixture_term"
      )
    }
  }
  sets
}

with_blending_terms <- function(scope, fit) {
  mixture <- attr(fit$terms, "mixture")
  at <- match(mixture$label, scope)
  if (!isTRUE(at > 0L)) {
    return(scope)
  }
  blends <- setdiff(names(blend_orders(mixture)), mixture$components)
  parts <- strsplit(blends, ":", fixed = TRUE)
  is_inside <- function(own) sum(vapply(parts, function(other) all(own %in% other), NA)) > 1L
  append(scope[-at], blends[!vapply(parts, is_inside, NA)], at - 1L)
}

# The fit with all of `scope`, whose rows are complete in each.
with_terms <- function(fit, scope) {
  call <- stats::update(fit, paste("~ . +", paste(scope, collapse = " + ")), evaluate = FALSE)
  whole <- explain_failure(
    suppressWarnings(eval(call, environment(fit$terms)), classes = "keel_warning"),
    "The fit's call must run where its formula was written.", class = "data"
  )
  if (stats::nobs(whole) != stats::nobs(fit)) {
    warn_keel(
      "The terms in `scope` should be known for each case of the fit.",
      paste0(
        "The table is for ", format_count(stats::nobs(whole)), " cases, and the fit has ",
        format_count(stats::nobs(fit)), "."
      ),
      "Remove the incomplete rows before fitting.",
      class = "rows"
    )
  }
  whole
}

fit_measures <- function(fit, request) {
  measures <- c(stats::extractAIC(fit, request$scale, request$k), stats::deviance(fit))
  stats::setNames(measures, c("edf", "aic", "rss"))
}

# The measures of the fit that has changed, and the Wald test of `set` in the larger.
term_row <- function(smaller, larger, set, adding, request) {
  # A term that the others explain wholly cannot be told from them.
  testable <- larger$rank > smaller$rank || larger$df.residual == 0
  tested <- if (testable && !request$squares && request$test != "none") set
  c(
    fit_measures(if (adding) larger else smaller, request),
    test_slopes(new_inference(larger, request$vcov_type), tested)
  )
}

# `start` is `fit` on the rows that the table is for.
term_table <- function(fit, start, rows, adding, request) {
  inference <- new_inference(fit, request$vcov_type)
  first <- c(fit_measures(start, request), NA * test_slopes(inference, NULL))
  rows <- as.data.frame(do.call(rbind, c(list("<none>" = first), rows)))
  gain <- function(x) c(NA, if (adding) x[-1L] - x[1L] else x[1L] - x[-1L])
  table <- data.frame(Df = gain(rows$edf), row.names = row.names(rows))
  if (request$squares) {
    table[c("Sum of Sq", "RSS")] <- list(-gain(rows$rss), rows$rss)
  }
  table[[if (request$squares && request$scale > 0) "Cp" else "AIC"]] <- rows$aic
  tests <- if (request$test == "none") {
    list()
  } else if (!request$squares) {
    c(list("Test Df" = rows$df), wald_columns(fit, rows, request$test))
  } else if (request$test == "F") {
    df <- fit$df.residual - adding * table$Df
    larger <- if (adding) rows$rss else rows$rss[1L]
    f <- table[["Sum of Sq"]] / replace(table$Df, table$Df == 0, NA) / (larger / df)
    list("F value" = f, "Pr(>F)" = f_tail(f, table$Df, df))
  } else {
    lack <- rows$aic - request$k * rows$edf
    list("Pr(>Chi)" = f_tail(-gain(lack) / table$Df, table$Df, Inf))
  }
  table[names(tests)] <- tests
  heading <- c(
    paste0(
      "Single term ", if (adding) "additions" else "deletions",
      if (!request$squares && length(tests) > 0L) {
        paste0(" (Wald tests, ", describe_covariance(inference), ")")
      }
    ),
    "\nModel:", deparse(stats::formula(fit)),
    if (request$scale > 0) paste("\nscale: ", format(request$scale), "\n"),
    if (!request$squares && length(tests) > 0L) describe_wald(inference, rows)
  )
  structure(table, heading = heading, class = c("anova", "data.frame"))
}

# `MASS::stepAIC()` uses these, whose defaults would let the rows change.
