# What a mend does to the user's conclusions.

# A row for each slope that both fits test, but for those called `unlike`: its `name`, and for
# `before` and `after` the estimate, standard error, p-value and half-width of the 95% interval.
compare_tests <- function(before, after, unlike = NULL) {
  tests <- function(fit) {
    inference <- new_inference(fit)
    table <- t_tests(inference)
    width <- t_multiple(inference, 0.95, coefficient_df(inference)) * table[, 2L]
    data.frame(
      name = make.unique(kept_labels(fit)), estimate = table[, 1L], error = table[, 2L],
      p = table[, 4L], width = width, row.names = NULL
    )[is.finite(table[, 4L]), ]
  }
  before <- tests(before)
  after <- tests(after)
  names <- intersect(before$name, after$name)
  names <- setdiff(names, c(unlike, if (length(names) > 1L || !is.null(unlike)) "(Intercept)"))
  list(
    name = names, before = before[match(names, before$name), ],
    after = after[match(names, after$name), ]
  )
}

# The same for the fits that two drafts' advice returns. `NULL` if there are no such fits.
compare_drafts <- function(before, after) {
  fits <- or_else(lapply(list(before, after), mended_fit), function(error) NULL)
  if (!is.null(fits)) compare_tests(fits[[1L]], fits[[2L]], bent_labels(after))
}

# Whether some interval's width changes by a quarter.
changes_errors <- function(tests) any(abs(log(tests$after$width / tests$before$width)) > log(1.25))

# Whether some slope that either fit calls significant moves by a standard error. With many rows
# that alone is nothing, so it must also move by a quarter of itself.
moves_slopes <- function(tests) {
  if (is.null(tests)) {
    return(FALSE)
  }
  moves <- abs(tests$after$estimate - tests$before$estimate)
  is_claimed <- pmin(tests$before$p, tests$after$p) < 0.05
  any(is_claimed & moves > tests$before$error & moves > abs(tests$before$estimate) / 4)
}

# Which slopes gain or lose their significance, or keep it with the other sign.
changed_verdicts <- function(tests) {
  verdict <- function(tests) (tests$p < 0.05) * sign(tests$estimate)
  which(verdict(tests$before) != verdict(tests$after))
}

format_p <- function(p) {
  if (p < 0.001) "under 0.001" else rough_number(p, if (abs(p - 0.05) < 0.001) 3L else 2L)
}

# A sentence on the fit `with` some mend, or `NULL` if `tests` compare nothing.
describe_mend <- function(with, tests, same_units = TRUE) {
  if (length(tests$name) > 0L) {
    c(" ", capitalised(with), ", ", describe_conclusions(tests, same_units), ".")
  }
}

# The end of a sentence on the greatest change in `tests`. Estimates are compared only if they have
# the `same_units`.
describe_conclusions <- function(tests, same_units = TRUE) {
  before <- tests$before
  after <- tests$after
  was <- before$p < 0.05
  is <- after$p < 0.05
  turned <- was & is & sign(before$estimate) != sign(after$estimate)
  moves <- if (same_units) abs(after$estimate - before$estimate) / pmin(before$error, after$error)
  estimates <- function(i) {
    c("from ", rough_number(before$estimate[i], 3L), " to ", rough_number(after$estimate[i], 3L))
  }
  changed <- changed_verdicts(tests)
  if (length(changed) > 0L) {
    gaps <- abs(log(pmax(before$p, 1e-4) / pmax(after$p, 1e-4)))
    changed <- changed[order(!turned[changed], -gaps[changed])]
    i <- changed[[1L]]
    return(c(
      format_names(tests$name[i]),
      if (turned[i]) {
        c(" changes sign", if (same_units) c(" (", estimates(i), ")"))
      } else {
        c(
          if (was[i]) " is no longer significant" else " becomes significant",
          " (p goes from ", format_p(before$p[i]), " to ", format_p(after$p[i]), ")"
        )
      },
      if (length(changed) > 1L) {
        c(", and the verdict on ", format_terms(tests$name[changed[-1L]], 2L), " changes too")
      }
    ))
  }
  widths <- after$width / before$width
  i <- which.max(abs(log(widths)))
  c(
    if (any(is)) "the same slopes are significant" else "still no slope is significant",
    if (any(moves > 0.5)) {
      i <- which.max(moves)
      c(", but that of ", format_names(tests$name[i]), " goes ", estimates(i))
    } else if (same_units && isTRUE(abs(log(widths[i])) > 0.05)) {
      c(
        ", but the interval for ", format_names(tests$name[i]), " is ",
        if (widths[i] >= 2) {
          c(rough_number(widths[i]), " times as wide")
        } else {
          c(percent(abs(widths[i] - 1)), if (widths[i] > 1) " wider" else " narrower")
        }
      )
    }
  )
}

# The coefficients whose meaning a mend of the form has changed.
bent_labels <- function(draft) {
  c(character(), unlist(lapply(draft$units, function(unit) if (unit$is_bent) unit$labels)))
}

errors_remedy <- function(with, text = NULL) {
  list(with = with, text = text, otherwise = " So the fit's tests and intervals cannot be trusted.")
}

# The tests of the draft's least squares, with the errors `before` and with `errors`.
error_tests <- function(draft, errors, before = NULL) {
  plain <- if (is.null(draft$weights)) {
    draft$plain
  } else {
    prior <- draft$fit$weights %||% 1
    draft_fit(draft, prior * (draft$weights > 0), unshrunk_spec())
  }
  compare_tests(
    with_errors(plain, errors_request(before)), with_errors(plain, errors_request(errors))
  )
}
