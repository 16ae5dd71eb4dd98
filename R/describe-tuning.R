# What `print()` and `summary()` say of how k and d were chosen.

describe_tuning <- function(fit) {
  c(
    describe_saturation(fit),
    if (!isTRUE(fit$shrunk$beyond_guard)) {
      c(describe_guard(fit, "k"), describe_guard(fit, "d"))
    } else if (!is.null(fit$components)) {
      "With these components nothing passes the guard, so the closest value is taken."
    } else if (!is.null(fit$k) && !is.null(fit$d)) {
      c(
        describe_guard(fit, "k"),
        "With this k no d passes the guard, so d is the one that comes closest."
      )
    } else {
      "No value passes the guard, so the closest is taken."
    },
    if (!is.null(fit$shrunk$unclamped_d)) {
      paste0(
        "The rule gave d = ", short_number(fit$shrunk$unclamped_d), ", which was clamped to [0, 1]."
      )
    },
    if (fit$shrunk$no_signal) describe_no_signal(fit)
  )
}

describe_saturation <- function(fit) {
  copies <- sum(fit$state$copies)
  guarded <- identical(fit$spec[["k"]], "guarded") || identical(fit$spec[["d"]], "guarded")
  lifted <- guarded && fit$shrunk$near_saturation && fit$df.residual > 0
  c(
    if (copies > 0 && (lifted || fit$df.residual == 0)) {
      paste0(
        "Of the ", format_count(fit$state$cases), " cases only ",
        format_count(fit$state$cases - copies), " differ. Exact copies say nothing of the noise, ",
        "so ", if (lifted) "the rule counts" else "there are", " no degrees of freedom for them."
      )
    },
    if (lifted) {
      paste(
        "With so few degrees of freedom least squares is no standard to stay near, so the guard",
        "does not hold the coefficients."
      )
    }
  )
}

describe_guard <- function(fit, name) {
  wanted <- fit$shrunk[[paste0("unguarded_", name)]]
  if (!is.null(wanted)) {
    paste0(
      "The guard acted: REML's ", name, " = ", short_number(wanted),
      " would remove more than noise could have put there."
    )
  }
}

# A rule can miss a signal that lies along one small eigenvector. The F test does not.
describe_no_signal <- function(fit) {
  state <- fit$state
  statistic <- mean(state$eigenvalues * (state$alpha / state$sigma)^2)
  p <- stats::pf(statistic, length(state$alpha), residual_df(state), lower.tail = FALSE)
  disputed <- isTRUE(p < 0.01)
  paste0(
    if (disputed) "The rule finds" else "The data show",
    " no signal: the criterion is lowest at k = Inf.",
    if (fit$method == "ridge" && is.null(fit$program)) {
      paste0(
        " So the ", if (length(fit$spec$free) > 0L) "shrunk ", "slopes are ",
        if (is.null(fit$spec$target)) "zero." else "the target's."
      )
    },
    if (disputed) {
      paste0(
        " But the F test before shrinking finds one (p = ", format(p, digits = 2L),
        "): compare the rule \"gcv\"."
      )
    }
  )
}
