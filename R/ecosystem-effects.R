# effects' default goes through an unweighted `glm()`, which counts the rows of weight zero. Its
# method for `lm()` needs only a fit's own methods, and the design's null space.

#' @exportS3Method effects::Effect
Effect.keel <- function(focal.predictors, mod, ...) { # nolint: object_name_linter.
  method <- foreign_method("effects", "Effect", "lm")
  check_dots("", onward = names(formals(method)), hook = TRUE)
  fit <- counted_cases(mod, "`Effect()`")
  # effects codes the columns again, from the formula.
  if (!has_usual_columns(fit)) {
    stop_keel(
      "`Effect()` cannot make the columns of `contrasts = \"one_hot\"`.",
      advice = "Use emmeans or ggeffects.",
      class = "unsupported"
    )
  }
  method(focal.predictors, tested_model(new_inference(fit, "total")), ...)
}

has_usual_columns <- function(fit) {
  ncol(stats::model.matrix(stats::formula(fit), fit$model)) == length(fit$coefficients)
}

#' @exportS3Method estimability::nonest.basis
nonest.basis.keel <- function(x, ...) { # nolint: object_name_linter.
  check_dots()
  if (anyNA(x$coefficients)) estimability::nonest.basis(design_root(x)) else matrix(NA)
}
