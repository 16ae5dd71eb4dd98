# From a model frame to a design.

# `categories` names the variables that the user has declared to be categories. `free` says which
# terms are not shrunk, and is evaluated for `contrasts = "one_hot"` alone.
frame_design <- function(frame, contrasts = NULL, categories = NULL, free = NULL) {
  one_hot <- identical(contrasts, "one_hot")
  if (one_hot) {
    attr(frame, "terms") <- with_one_hot(attr(frame, "terms"), frame, free)
    contrasts <- NULL
  }
  terms <- attr(frame, "terms")
  response <- names(frame)[1L]
  y <- check_response(selected(.subset2(frame, 1L), frame), response)
  xlevels <- factor_levels(terms, frame, categories)
  warn_if_level_slips(xlevels[!names(xlevels) %in% categories])
  intercept <- attr(terms, "intercept") == 1L
  design <- new_design(
    frame_columns(terms, frame, contrasts),
    y = y,
    response = response,
    intercept = intercept,
    weights = selected(.subset2(frame, "(weights)"), frame),
    offset = frame_offset(frame),
    cases = as.character(frame_cases(frame)),
    frame = frame,
    xlevels = xlevels,
    about_mean = intercept || has_mixture_constant(terms, frame)
  )
  c(design, one_hot = one_hot)
}

frame_offset <- function(frame) {
  parts <- c(attr(attr(frame, "terms"), "offset"), which(names(frame) == "(offset)"))
  part <- function(j) numeric_column(selected(frame[[j]], frame), frame_labels(frame)[j])
  Reduce(`+`, lapply(parts, part))
}

# The levels of each categorical predictor, once it is known to be one.
factor_levels <- function(terms, frame, categories = NULL) {
  levels <- stats::setNames(list(), character())
  used <- predictor_positions(terms)
  for (j in used[!vapply(unclass(frame)[used], is_quantity, NA)]) {
    meant <- is_meant_factor(terms, frame, j, categories)
    x <- if (is.character(frame[[j]])) selected(frame[[j]], frame) else frame[[j]]
    levels[[names(frame)[j]]] <- check_categories(x, names(frame)[j], meant)
  }
  levels
}

# A factor that the formula itself makes is meant as one, whatever its levels look like.
is_meant_factor <- function(terms, frame, j, categories) {
  made <- is.call(attr(terms, "variables")[[j + 1L]]) && is.factor(frame[[j]])
  made || names(frame)[j] %in% categories
}
