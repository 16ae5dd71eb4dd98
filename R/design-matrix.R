# From a matrix or a numeric data frame to a design's columns.

# The columns of a matrix, a numeric data frame or a vector, uncopied where
# they are doubles already.
matrix_columns <- function(x, name) {
  if (inherits(x, "denseMatrix")) {
    x <- as.matrix(x)
  }
  if (inherits(x, "Matrix")) {
    blocks <- list(sparse_block(x))
    labels <- colnames(x)
    cases <- rownames(x)
  } else if (is.data.frame(x)) {
    blocks <- Map(numeric_column, x, names(x))
    labels <- unlist(Map(column_labels, names(x), blocks), use.names = FALSE)
    cases <- if (.row_names_info(x) > 0L) row.names(x)
  } else if (is.atomic(x) && !is.null(x) && length(dim(x)) <= 2L) {
    blocks <- list(numeric_column(x, name))
    labels <- if (is.matrix(x)) colnames(x)
    cases <- if (is.matrix(x)) rownames(x) else names(x)
  } else {
    stop_keel(paste0("`", name, "` must be a numeric matrix or data frame."), describe(x))
  }
  named <- !is.null(labels)
  labels <- labels %||% character(NCOL(x))
  blank <- which(is.na(labels) | !nzchar(labels))
  labels[blank] <- sprintf("x%d", blank)
  list(
    blocks = unname(blocks), n = NROW(x), labels = labels, assign = seq_along(labels),
    named = named, cases = cases
  )
}
