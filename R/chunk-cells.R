# A chunk cannot know the levels that other chunks have, so it applies no contrasts. Each term gets
# a column for each *cell*, a combination of levels that occurs, and each column has a *key* that
# names it in every chunk. Contrasts are linear in those columns, so they can be applied afterwards,
# to the merged reduction. No chunk need be read twice for them.

# For each term: its numeric variables (`quantities`) and their `widths`; the `cell` of each row,
# if it has categorical ones; and for each of its columns, the key and a row of its cell.
term_cells <- function(frame) {
  uses <- term_variables(attr(frame, "terms"))
  columns <- unclass(frame)
  numeric <- vapply(columns, is_quantity, NA)
  lapply(seq_len(ncol(uses)), function(term) {
    variables <- which(uses[, term])
    categories <- columns[variables[!numeric[variables]]]
    cell <- Reduce(function(cell, x) {
      code <- if (is.factor(x)) as.integer(x) else match(x, unique(x))
      pairs <- if (identical(cell, 1L)) code else (cell - 1) * max(code) + code
      match(pairs, unique(pairs))
    }, categories, 1L)
    rows <- which(!duplicated(cell))
    labels <- do.call(paste, c(colnames(uses)[term], unname(lapply(categories, level_keys, rows))))
    quantities <- variables[numeric[variables]]
    widths <- vapply(columns[quantities], NCOL, 1L)
    check_width(prod(widths) * length(rows))
    list(
      quantities = quantities, widths = widths, cell = if (length(categories) > 0L) cell,
      rows = rep(rows, each = prod(widths)),
      keys = paste(rep(labels, each = prod(widths)), seq_len(prod(widths)), recycle0 = TRUE)
    )
  })
}

# With its length, no level can be mistaken for two.
level_keys <- function(x, rows) {
  text <- enc2utf8(as.character(x[rows]))
  ifelse(is.na(text), "NA", paste0(nchar(text, "bytes"), ":", text))
}

# The products of a term's numeric variables, the first varying fastest, within each cell.
cell_block <- function(term, frame) {
  cells <- if (!is.null(term$cell)) list(indicator_block(term$cell, seq_len(max(term$cell))))
  product_block(c(lapply(unclass(frame)[term$quantities], as_doubles), cells))
}

# The reduction of `rows`, which has a block of columns for each of the terms in `cells`.
#
# The cells of a term with no numeric variable sum to one, and the core is slow to reduce columns
# that depend on each other. So the cell of most weight is left out, and is put back afterwards as
# one minus the others.
reduce_cells <- function(rows, cells) {
  widths <- block_widths(rows$x)
  starts <- cumsum(widths) - widths
  pure <- which(vapply(cells, function(term) length(term$quantities) == 0L, NA))
  if (length(pure) == 0L) {
    return(core(rs_reduce(rows)))
  }
  heaviest <- vapply(cells[pure], function(term) {
    which.max(if (is.null(rows$weights)) tabulate(term$cell) else rowsum(rows$weights, term$cell))
  }, 1L)
  rows$x[pure] <- Map(function(block, j) {
    indicator_block(block$codes, append(seq_len(block$width - 1L), 0L, j - 1L))
  }, rows$x[pure], heaviest)
  left_out <- starts[pure] + heaviest
  kept <- seq_len(sum(widths))[-left_out]
  complements <- Map(function(term, to) {
    from <- which(kept > starts[term] & kept <= starts[term] + widths[term])
    new_links(from, to, -1)
  }, pure, left_out)
  links <- c(list(new_links(seq_along(kept), kept)), complements)
  recode_reduction(core(rs_reduce(rows)), links, replace(numeric(sum(widths)), left_out, 1))
}
