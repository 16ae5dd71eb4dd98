# What the floors above may ask of a fit. They read its public fields, which are those of `lm()`
# and those that the help names, and reach the others through these functions alone.

# What kind of fit it is ----

has_rows <- function(fit) !is.null(fit$rows)

has_absorbed <- function(fit) !is.null(fit$absorbed)

has_intercept <- function(fit) reports_intercept(fit$state)

# "free", "shrunk" or "none"; or, where other columns hold the constant, "absorbed" or "implied".
intercept_role <- function(fit) fit$state$intercept

# Whether the model has a constant in any of those ways, so that variation is about the mean.
has_constant <- function(fit) fit$about_mean

has_given_base <- function(fit) !is.null(fit$spec$control$base)

# Whether the base estimate is least squares: neither robust, nor given by the user.
has_plain_base <- function(fit) fit$spec$least_squares

# Whether the core runs the estimator from its formula, having no closed form for it.
has_program <- function(fit) !is.null(fit$program)

# Whether the estimator of a fit, or of its spec, has a closed form, and is one of these `methods`.
# A user's formula of the same name has none, and nor has any that leaves out components.
has_form <- function(fit, methods = fit$method) {
  fit$method %in% methods && is.null(fit$program) && is.null(fit$components)
}

# Whether a fit, or its spec, is the base estimate itself.
is_unshrunk <- function(fit) has_form(fit, "ols")

# Whether the coefficients are those that `lm()` gives.
is_plain_fit <- function(fit) is_unshrunk(fit) && fit$spec$least_squares

# Whether its errors may differ in spread, or be dependent: `vcov`, `cluster` or `time` says so.
has_errors <- function(fit) !is.null(fit$errors)

# Whether its tests are those of `lm()`, from sums of squares.
has_squares <- function(fit) is_plain_fit(fit) && !has_errors(fit)

# Whether a robust fit records which cases it rejected, and so leaves them out of its measures.
has_acceptance <- function(fit) !is.null(fit$robustness$acceptance)

# Whether a robust fit had no base to shrink, and took its weights from a ridge fit.
has_wide_weights <- function(fit) !is.null(fit$robustness$wide)

# Whether a robust fit is exact, or its scale has collapsed. It then has no tests.
lacks_scale <- function(fit) isTRUE(fit$robust_scale == 0)

# Whether A holds the cross products of all the columns, under the prior weights alone.
has_plain_gram <- function(fit) is.null(fit$robustness$gram_weights) && is.null(fit$spec$penalties)

# What the core reads ----

fit_state <- function(fit) fit$state

fit_spec <- function(fit) fit$spec

# `NULL` for a fit from chunks.
fit_rows <- function(fit) fit$rows

# A fit from chunks keeps the reduction of its rows in their place.
fit_reduction <- function(fit) fit$factor %||% core(rs_reduce(fit$rows))

# The part of a fit that gives its estimates at any k and d. It does not grow with the rows.
without_rows <- function(fit) {
  fit[c("coefficients", "state", "method", "k", "d", "k0", "program", "components")]
}

# Coefficients ----

# The positions of the coefficients that are not `NA`.
kept_positions <- function(fit) kept_in(fit$state)

kept_labels <- function(fit) names(fit$coefficients)[kept_in(fit$state)]

# The positions of the coefficients that the estimator shrinks.
shrunk_positions <- function(fit) shrunk_in(fit$state)

shrunk_labels <- function(fit) names(fit$coefficients)[shrunk_in(fit$state)]

slope_labels <- function(fit) {
  labels <- names(fit$coefficients)
  if (has_intercept(fit)) labels[-1L] else labels
}

# The slopes as a design's `columns` have them: their `labels`, and the term that each belongs to.
fit_columns <- function(fit) list(labels = slope_labels(fit), assign = fit$assign[fit$assign > 0L])

# In a fit from a matrix, each column is a term.
term_labels <- function(fit) attr(fit$terms, "term.labels") %||% slope_labels(fit)

# `values`, one for each coefficient that is not `NA`, in their places among them all.
by_coefficient <- function(values, fit) {
  spread_coefficients(values, fit$state, names(fit$coefficients))
}

working_coefficients <- function(fit) by_coefficient(fit$shrunk$working, fit)

# The coefficients, and after them those of the absorbed factors that have columns.
all_coefficients <- function(fit) c(fit$coefficients, fit$absorbed$coefficients)

# The number of columns that the core works with.
column_count <- function(fit) length(fit$state$kept)

# Those of A that are not zero.
fit_eigenvalues <- function(fit) fit$state$eigenvalues

# The names of the rules that chose k, d and the number of components.
fit_rules <- function(fit) Filter(is.character, fit$spec[c("k", "d", "components")])

# The grouping that `absorb` gave, or `NULL`.
absorbed_grouping <- function(fit) fit$absorbed

# Sizes of the errors ----

# The trace of the hat matrix.
effective_df <- function(fit) fit$shrunk$edf

# s of the base estimate. It is `NaN` if that leaves no degrees of freedom.
base_sigma <- function(fit) fit$state$sigma

# The s that the covariances use: the base's, or failing that one from the shrunk fit's residuals.
noise_sigma <- function(fit) fit$shrunk$sigma

# The standard deviation of an error, which `sigma()` gives. A robust fit has its own.
error_sigma <- function(fit) fit$robustness$overall$sigma %||% fit$shrunk$sigma

# The length of the weighted residuals.
residual_norm <- function(fit) fit$shrunk$residual_norm

# Cases ----

# The cases of positive prior weight. A wide robust fit's state leaves out those that it set aside.
case_count <- function(fit) fit$state$cases + sum(fit$robustness$wide$set_aside)

# The cases that repeat another exactly. They are counted only near saturation.
copy_count <- function(fit) sum(fit$state$copies)

# The rows, those of weight zero included.
row_count <- function(fit) fit$rows$n

# A formula fit's frame, with any rows that it did not use. `NULL` if it keeps none.
stored_frame <- function(fit) fit[["model"]] %||% fit$whole_frame

# The "robustness" or "leverage" weights of a robust base. `NULL` for another base.
robust_weights <- function(fit, type) fit$robustness[[if (type == "leverage") "u" else "weights"]]

weighted_residuals <- function(fit) {
  if (is.null(fit$weights)) fit$residuals else sqrt(fit$weights) * fit$residuals
}

# The predictions for `rows`, without any offset. marginaleffects edits `coefficients` to take
# derivatives, so they are read from there and not from the state.
linear_predictor <- function(fit, rows, coefficients = fit$coefficients) {
  all <- as.double(c(if (!has_intercept(fit)) 0, coefficients, fit$absorbed$coefficients))
  add_offset(core(rs_predict(rows, all)), level_responses(rows))
}
