# Rows as the core reads them, and the blocks of columns that they are made of. A double vector or
# matrix is a block as it stands. No block holds a copy of the data, or a dummy or product column.

# `x` is a list of blocks that stand side by side. `y` is less any offset. `selection` has the
# positions, among the blocks' rows, of these `n`, unless they are all of them.
new_rows <- function(x, n, y = NULL, weights = NULL, selection = NULL) {
  list(x = x, n = n, y = y, weights = weights, selection = selection, absorbed = NULL)
}

# The rows of what `frame_columns()` or `matrix_columns()` gives.
column_rows <- function(columns, y = NULL, weights = NULL) {
  new_rows(columns$blocks, columns$n, y, weights, columns$selection)
}

# Level i has its 1 in column `columns[i]`, or with zero in none.
indicator_block <- function(codes, columns) {
  list(kind = "indicators", codes = codes, columns = as.integer(columns), width = sum(columns > 0))
}

# `coding` has a row for each level.
contrast_block <- function(codes, coding) {
  list(kind = "contrasts", codes = codes, coding = coding, width = ncol(coding))
}

# Every product of a column from each of `parts`, the first varying fastest.
product_block <- function(parts) {
  if (length(parts) == 1L) {
    return(parts[[1L]])
  }
  list(kind = "product", parts = unname(parts), width = prod(block_widths(parts)))
}

sparse_block <- function(x) {
  for (class in c("CsparseMatrix", "generalMatrix", "dMatrix")) {
    x <- methods::as(x, class)
  }
  list(kind = "sparse", height = nrow(x), starts = x@p, rows = x@i, values = x@x, width = ncol(x))
}

block_widths <- function(blocks) {
  vapply(blocks, function(block) if (is.list(block)) block$width else NCOL(block), 1)
}

# The numbers that `blocks` are made from.
block_values <- function(blocks) {
  values <- function(block) {
    if (!is.list(block)) {
      return(list(block))
    }
    c(block_values(block$parts), block[names(block) == "values"])
  }
  do.call(c, c(list(list()), lapply(blocks, values)))
}

# The same rows, with no absorbed factor taken off their columns.
unswept_rows <- function(rows) {
  rows["absorbed"] <- list(NULL)
  rows
}

# The `rows` at the positions `kept`, which must be in order, and may repeat.
take_rows <- function(rows, kept) {
  kept <- as.integer(kept)
  taken <- new_rows(
    rows$x, length(kept), rows$y[kept], rows$weights[kept], rows$selection[kept] %||% kept
  )
  if (!is.null(rows$absorbed)) {
    taken$absorbed <- replace(rows$absorbed, "codes", list(rows$absorbed$codes[kept]))
  }
  taken
}

# The `columns` of `rows` written out as a matrix, in which column zero holds ones.
rows_matrix <- function(rows, columns = seq_len(sum(block_widths(rows$x)))) {
  core(rs_columns(unswept_rows(rows), as.double(columns)))
}

# The results of `work(x, positions)` on the written-out columns of a few rows at a time. With an
# absorbed factor, those are all the columns that the core sees.
by_strips <- function(rows, work) {
  columns <- as.double(seq_len(sum(block_widths(c(rows$x, rows$absorbed$others)))))
  size <- ceiling(1e6 / max(1, length(columns)))
  lapply(seq(0, max(rows$n - 1, 0), by = size), function(done) {
    positions <- done + seq_len(min(size, rows$n - done))
    work(core(rs_columns(take_rows(rows, positions), columns)), positions)
  })
}

# The response of `rows`, less any offset.
rows_response <- function(rows) {
  add_offset(rows$y, level_responses(rows))
}

# Names the first column of `rows` that is not finite.
check_finite_rows <- function(rows, labels, allow_missing = FALSE) {
  stored <- block_values(rows$x)
  # A product can overflow, and the stored values may be in rows that are left out.
  if (length(stored) == length(rows$x) && core(rs_all_finite(stored))) {
    return(invisible())
  }
  for (j in seq_along(labels)) {
    check_finite(rows_matrix(rows, j)[, 1L], labels[j], allow_missing = allow_missing)
  }
}

# The mean response in each row's level, if one has been taken off.
level_responses <- function(rows) {
  means <- rows$absorbed$means
  if (!is.null(means)) means[, ncol(means)][rows$absorbed$codes]
}

# The positions of the rows of positive weight, which are the cases.
counted_rows <- function(rows) {
  if (is.null(rows$weights)) seq_len(rows$n) else which(rows$weights > 0)
}
