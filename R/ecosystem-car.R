# What the methods for car and effects share.

# car's method for `lm()` adds sums of squares, which only least squares has.
car_method <- function(generic, as_lm) {
  foreign_method("car", generic, if (as_lm) "lm" else "default")
}

# Refuses what neither car's own methods nor a plot would take.
check_car_dots <- function(generics, as_lm = TRUE) {
  takes <- unlist(lapply(generics, function(generic) names(formals(car_method(generic, as_lm)))))
  do.call(check_dots, list(c("", graphical_arguments), onward = takes), envir = parent.frame())
}

check_has_residuals <- function(fit, use) {
  if (fit$df.residual < 2 || !isTRUE(stats::sigma(fit) > 0)) {
    stop_keel(
      paste0(use, " needs residuals that stand for the errors."),
      if (fit$df.residual < 2) {
        "The columns leave fewer than two degrees of freedom."
      } else {
        "The fit is exact."
      },
      "`case_influence()` describes each case of any fit.",
      class = "undefined"
    )
  }
}

# Which of the arguments that change a test are among `...`.
left_to_car <- function(...) {
  names <- c("vcov.", "coef.", "error.df", "error")
  given <- names(Filter(Negate(is.null), list(...)))
  intersect(names, names[pmatch(given, names, duplicates.ok = TRUE)])
}

# The table of one of car's own Wald tests. They cannot invert the covariance of a robust fit with
# no scale, so the table is laid out for a scale of one, and its tests are then blanked.
car_table <- function(method, fit, ...) {
  given <- left_to_car(...)
  own <- any(c("vcov.", "coef.") %in% given)
  inference <- if (own) new_inference(fit, "total") else matrix_inference(fit)
  if (!lacks_scale(fit)) {
    if (!"vcov." %in% given) {
      check_can(fit, "A test from the whole of `vcov()`")
    }
    return(method(tested_model(inference), ...))
  }
  table <- method(tested_model(with_scale(inference, 1)), ...)
  table[!names(table) %in% c("Df", "Res.Df")] <- NA_real_
  structure(table, vcov = NULL)
}

car_refusals <- c(white.adjust = "Use `vcov. = sandwich::vcovHC`.")

# `measure` of the refit to each of `count` responses, which are drawn about the base estimate with
# independent errors of one variance. A column for each.
simulate_refits <- function(fit, count, resample, measure) {
  n <- row_count(fit)
  start <- base_residuals(fit)
  one <- function(i) {
    errors <- if (resample) sample(start$pool, n, TRUE) else stats::sigma(fit) * stats::rnorm(n)
    unname(measure(refit(fit, y = start$mean + errors / sqrt(fit$weights %||% 1))))
  }
  batches <- suppressWarnings(
    in_batches(count, function(first, size) lapply(seq_len(size), one), "Simulating", size = 1),
    classes = "keel_warning"
  )
  matrix(unlist(batches), ncol = count)
}
