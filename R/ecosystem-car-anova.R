# `car::Anova()`. The tests are keel's own, as in `anova()`, unless the user gives car another
# covariance or error term. Type II tests each term without those that contain it, and type III
# tests each beside all the others.

# nolint start: object_name_linter.

#' @exportS3Method car::Anova
Anova.keel <- function(mod, type = "II", test.statistic = c("F", "Chisq"), ...) {
  check_dots(refused = car_refusals, onward = c("error", "vcov.", "singular.ok", "error.df"))
  test <- check_choice(test.statistic, c("F", "Chisq"))
  type <- check_anova_type(type)
  if (identical(names(mod$coefficients), "(Intercept)")) {
    # As car does, since type II would have no row.
    type <- "III"
  }
  for_car <- left_to_car(...)
  squares <- has_squares(mod) && test == "F"
  aliased <- anyNA(mod$coefficients)
  if (aliased) {
    check_singular_ok(type, ...)
  }
  if (aliased && !holds_constant(mod)) {
    if (squares && length(for_car) == 0L) {
      return(compare_terms(mod, type))
    }
    check_terms_remain(mod)
  }
  if (length(for_car) == 0L) {
    return(test_car_terms(new_inference(mod), type, test))
  }
  as_lm <- squares && !aliased && !"error.df" %in% for_car
  check_left_to_car(mod, for_car, as_lm)
  if (as_lm) {
    return(car_method("Anova", TRUE)(mod, type = type, ...))
  }
  car_table(car_method("Anova", FALSE), mod, type = type, test.statistic = test, ...)
}

check_singular_ok <- function(type, singular.ok = type == "II", ..., use = "`Anova()`") {
  if (!check_flag(singular.ok)) {
    stop_keel(
      paste0("Without `singular.ok = TRUE`, ", use, " needs every coefficient."),
      "Some are aliased.", "Give that, or drop the terms that depend on others."
    )
  }
}

# nolint end

check_anova_type <- function(type) {
  type <- check_choice(if (is_number(type)) paste(type) else type, c("II", "III", "2", "3"), "type")
  if (type %in% c("II", "2")) "II" else "III"
}

check_terms_remain <- function(fit) {
  lost <- setdiff(fit$assign, fit$assign[!is.na(fit$coefficients)])
  if (length(lost) > 0L) {
    stop_keel(
      "The Wald tests of `Anova()` need a coefficient for each term.",
      paste0("There is none for ", format_names(labels(stats::terms(fit))[lost]), "."),
      "Drop it from the model, or use `anova()`.",
      class = "unsupported"
    )
  }
}

# car would test a mixture's blending terms all at once, and against zero.
check_left_to_car <- function(fit, given, as_lm) {
  if (holds_constant(fit)) {
    stop_keel(
      paste0("`Anova()` of a mixture does not take ", format_names(given, "or"), "."),
      advice = "Use `car::linearHypothesis()`, or compare fits with `anova()`.",
      class = "unsupported"
    )
  }
  if ("error" %in% given && !as_lm) {
    stop_keel("`error` needs F tests of least squares, with no aliased column.")
  }
}

test_car_terms <- function(inference, type, test) {
  fit <- inference$fit
  sets <- term_sets(fit)
  if (type == "III" && has_intercept(fit)) {
    sets <- c(list("(Intercept)" = 1L), sets)
  }
  tests <- wald_tests(inference, sets, if (type == "II") containing_sets(fit, sets) else list(NULL))
  car_anova(inference, tests, type, test)
}

# With aliased columns, a term's sum of squares must come from the fits with and without it. For
# type II, both lack the terms that contain it.
compare_terms <- function(fit, type) {
  terms <- stats::terms(fit)
  uses <- term_variables(terms)
  owners <- fit$assign[fit$assign > 0L]
  without <- function(dropped) {
    smaller <- refit(fit, columns = which(!owners %in% dropped))
    c(stats::deviance(smaller), smaller$df.residual)
  }
  changes <- vapply(seq_len(ncol(uses)), function(term) {
    inside <- if (type == "II") which(colSums(uses[, term] & !uses) == 0L) else term
    without(inside) - without(setdiff(inside, term))
  }, numeric(2L))
  df <- changes[2L, ]
  squares <- ifelse(df > 0, pmax(changes[1L, ], 0), if (type == "II") NA else 0)
  f <- squares / replace(df, df == 0, NA) / stats::sigma(fit)^2
  tests <- `rownames<-`(cbind(df, squares, f, p = f_tail(f, df, fit$df.residual)), labels(terms))
  # car's own tables differ in this name.
  car_anova(new_inference(fit), tests, type, "F", if (type == "II") "F value" else "F values")
}

# `tests`, with the columns and the heading that car gives them.
car_anova <- function(inference, tests, type, test, f_name = "F value") {
  fit <- inference$fit
  squares <- has_squares(fit) && test == "F"
  table <- if (squares) {
    wald_table(inference, tests, f_name)[c("Sum Sq", "Df", f_name, "Pr(>F)")]
  } else if (test == "F") {
    wald_table(inference, tests, "F")
  } else {
    columns <- wald_columns(fit, tests, test, chisq_name = "Pr(>Chisq)")
    data.frame(
      Df = tests[, "df"], columns, row.names = make.unique(rownames(tests)), check.names = FALSE
    )
  }
  title <- if (squares || holds_constant(fit)) "Anova" else "Analysis of Deviance"
  notes <- c(describe_response(fit), if (!squares) describe_wald(inference, tests))
  new_anova(table, paste0(title, " Table (Type ", type, " tests)"), notes)
}
