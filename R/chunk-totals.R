# Rows of totals among chunks: at the foot of one chunk, or of them all. See R/data-total-row.R.

# A sum over every chunk takes a pass over each, so only the first few columns get one.
summed_columns <- 8L

# A list with the chunk's `own` total, if it may have one, and the `summaries` of its first columns,
# with the labels of its last `row`.
chunk_totals <- function(frame, data) {
  source <- frame_source(frame, data)
  if (is.null(source)) {
    return(NULL)
  }
  summaries <- core(rs_column_totals(source$blocks, source$n, source$last, summed_columns))
  colnames(summaries) <- source_labels(source)
  row <- if (source$last > 0L) row_labels(data, source$last)
  list(
    own = find_total(summaries, colnames(summaries), row), row = row,
    summaries = summaries[, seq_len(min(ncol(summaries), summed_columns)), drop = FALSE]
  )
}

# `label` names the chunk that `part` is from.
merge_totals <- function(totals, part, label) {
  if (is.null(part)) {
    return(totals)
  }
  if (!is.null(part$own) && part$own$chance < (totals$own$chance %||% Inf)) {
    totals$own <- c(part$own, chunk = label)
  }
  totals$tries <- (totals$tries %||% 0) + 1
  totals$summaries <- stack_summaries(totals$summaries, part$summaries, !is.null(part$row))
  if (!is.null(part$row)) {
    totals[c("row", "chunk")] <- list(part$row, label)
  }
  totals
}

stack_summaries <- function(top, bottom, has_last) {
  if (is.null(top)) {
    return(bottom)
  }
  shared <- intersect(colnames(top), colnames(bottom))
  top <- top[, shared, drop = FALSE]
  bottom <- bottom[, shared, drop = FALSE]
  at <- as.list(summary_rows)
  if (!has_last) {
    top[at$below, ] <- top[at$below, ] + bottom[at$below, ]
    return(top)
  }
  both <- bottom
  if (sum(top[at$count, ]) > sum(bottom[at$count, ])) {
    both[-summary_rows, ] <- top[-summary_rows, ]
  }
  both[at$sum, ] <- bottom[at$sum, ] + colSums(top[c(at$last, at$sum, at$below), , drop = FALSE])
  both[at$largest, ] <- pmax(bottom[at$largest, ], top[at$largest, ], abs(top[at$last, ]))
  both[at$count, ] <- bottom[at$count, ] + top[at$count, ] + (top[at$last, ] != 0)
  both
}

warn_if_total_chunks <- function(totals) {
  if (!is.null(totals$own) && totals$own$chance * totals$tries < total_chance) {
    return(warn_total(totals$own))
  }
  summaries <- totals$summaries
  grand <- if (!is.null(totals$row)) find_total(summaries, colnames(summaries), totals$row)
  if (!is.null(grand)) {
    warn_total(c(grand, chunk = totals$chunk), "the earlier rows of all the chunks")
  }
}
