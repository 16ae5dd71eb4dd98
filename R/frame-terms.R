# What a model's `terms` say about its variables and columns.

# Which of the frame's variables each term uses.
term_variables <- function(terms) {
  factors <- attr(terms, "factors")
  if (length(factors) == 0L) matrix(FALSE, 0L, 0L) else factors > 0L
}

# The positions in the frame of the variables that some term uses.
predictor_positions <- function(terms) {
  which(rowSums(term_variables(terms)) > 0)
}

used_variables <- function(terms, frame) {
  names(frame)[predictor_positions(terms)]
}

select_terms <- function(terms, chosen) {
  attributes(terms)[c("factors", "term.labels", "order")] <- list(
    if (length(chosen) > 0L) attr(terms, "factors")[, chosen, drop = FALSE] else integer(),
    attr(terms, "term.labels")[chosen],
    attr(terms, "order")[chosen]
  )
  terms
}

# The positions of the columns that involve no factor, with those of a mixture's components as an
# attribute. `assign` gives each column's term, and a fit from a matrix has no `terms`.
continuous_columns <- function(terms, assign) {
  if (is.null(terms)) {
    return(seq_along(assign))
  }
  uses <- term_variables(terms)
  classes <- attr(terms, "dataClasses")[seq_len(nrow(uses))]
  discrete <- classes %in% c("factor", "ordered", "character", "logical")
  columns <- which(assign %in% which(colSums(uses[discrete, , drop = FALSE]) == 0))
  mixture <- attr(terms, "mixture")
  blending <- which(assign %in% match(mixture$label, colnames(uses)))
  structure(columns, mixture = utils::head(blending, length(mixture$components)))
}

# The position of the term that holds the constant, or `NA`. Its factors have a column for every
# level. `quantities` says which variables are numeric.
constant_term <- function(terms, quantities) {
  coding <- attr(terms, "factors")
  quantities <- quantities[seq_len(nrow(coding))]
  whole <- colSums(coding[quantities, , drop = FALSE] > 0L) == 1L &
    colSums(coding[!quantities, , drop = FALSE] == 1L) == 0L
  which(coding[attr(terms, "mixture")$label, ] > 0L & whole)[1L]
}

# `scheffe(x1, x2)x1:z` becomes `x1:z`.
mixture_labels <- function(labels, terms) {
  label <- attr(terms, "mixture")$label
  if (is.null(label)) labels else sub(label, "", labels, fixed = TRUE)
}

# The names that `model.matrix()` gives to a variable's columns.
column_labels <- function(label, x) {
  if (NCOL(x) == 1L) label else sprintf("%s%s", label, colnames(x) %||% seq_len(ncol(x)))
}

frame_labels <- function(frame) {
  sub("^\\((weights|offset)\\)$", "\\1", names(frame))
}

data_classes <- function(frame) attr(attr(frame, "terms"), "dataClasses")

`data_classes<-` <- function(frame, value) {
  attr(frame, "terms") <- `attr<-`(attr(frame, "terms"), "dataClasses", value)
  frame
}
