# A last row that is the total of the others. It lies far out along every column that was summed,
# and so decides the fit.
#
# The core summarises each of the data's columns, in one column of the matrix `summaries`. Its first
# rows are these: the value in the `last` row that is fitted; the `sum` of the values above that
# row, the `largest` of their sizes, and the `count` of those that are not zero; and the sum of the
# values `below` it. The other rows hold a few of the values above, which show how they were
# rounded.

summary_rows <- c(last = 1L, sum = 2L, largest = 3L, count = 4L, below = 5L)

# A total is reported if a coincidence as close has less than this chance.
total_chance <- 1e-3

# For a model frame of `data`. The sums are those of the variables before any transformation.
warn_if_total_frame <- function(frame, data) {
  source <- frame_source(frame, data)
  if (!is.null(source) && source$last > 0L) {
    summaries <- core(rs_column_totals(source$blocks, source$n, source$last, 0))
    warn_total(find_total(summaries, source_labels(source), row_labels(data, source$last)))
  }
}

# For the design of a matrix. `y` is the response, with any offset still in it.
warn_if_total_matrix <- function(design, y) {
  rows <- design$rows
  last <- rows$n
  dense <- !any(vapply(rows$x, is.list, NA))
  if (dense && (is.null(rows$weights) || rows$weights[[last]] > 0)) {
    summaries <- core(rs_column_totals(c(rows$x, list(y)), last, last, 0))
    warn_total(find_total(summaries, c(design$columns$labels, "y"), design$cases[[last]]))
  }
}

# The numeric variables behind a frame, as `blocks` of `n` rows, and the `last` of those rows that
# the frame has. That is zero if it has no weight. `NULL` if there are no such variables.
frame_source <- function(frame, data) {
  terms <- attr(frame, "terms")
  values <- variable_values(attr(terms, "variables"), data, environment(terms))
  n <- if (is.data.frame(data)) .row_names_info(data, 2L) else max(0L, vapply(values, NROW, 1L))
  blocks <- values[vapply(values, is.numeric, NA)]
  if (any(lengths(blocks) != n)) {
    blocks <- blocks[vapply(blocks, NROW, 1L) == n]
  }
  if (length(blocks) > 0L) list(blocks = blocks, n = n, last = last_used(frame, data, n))
}

# The values that the calls in `x` start from, by name. They are in `data`, or else in `env`.
variable_values <- function(x, data, env) {
  names <- all.vars(x)
  if (is.list(data) && all(names %in% names(data))) {
    return(.subset(data, names))
  }
  sources <- function(x) {
    if (is.name(x) || rlang::is_call(x, c("$", "[[", "["))) {
      list(x)
    } else if (is.call(x)) {
      unlist(lapply(as.list(x)[-1L], sources), use.names = FALSE)
    }
  }
  found <- unique(sources(x))
  stats::setNames(lapply(found, try_eval, data, env), vapply(found, deparse1, ""))
}

last_used <- function(frame, data, n) {
  kept <- frame_size(frame)
  omitted <- attr(frame, "na.action")
  own <- frame_cases(frame)
  all <- if (is.data.frame(data)) attr(data, "row.names") else seq_len(n)
  positions <- if (kept == 0L) {
    NULL
  } else if (identical(own[[kept]], all[[n]]) || (kept == n && !own[[kept]] %in% all)) {
    c(n, kept)
  } else {
    rows <- match(own, all)
    if (anyNA(rows) && kept + length(omitted) == n) rows <- setdiff(seq_len(n), omitted)
    c(rows[which.max(rows)], which.max(rows))
  }
  if (length(positions) == 0L) {
    return(0L)
  }
  weights <- selected(.subset2(frame, "(weights)"), frame)
  if (isTRUE(weights[positions[[2L]]] == 0)) 0L else positions[[1L]]
}

source_labels <- function(source) {
  unlist(Map(column_labels, names(source$blocks), source$blocks), use.names = FALSE)
}

# A row's name, and then its text.
row_labels <- function(data, row) {
  if (!is.data.frame(data)) {
    return(as.character(row))
  }
  text <- Filter(is_category, unclass(data))
  cells <- vapply(text, function(x) as.character(x[row]), "")
  c(as.character(attr(data, "row.names")[[row]]), cells)
}

# `NULL`, or the `row`, the `columns` in which it is the total, its `values` there, and the `chance`
# of such a coincidence. `labels` and `row` are evaluated only if some column comes close.
find_total <- function(summaries, labels, row) {
  last <- summaries[1L, ]
  sum <- summaries[2L, ]
  varied <- summaries[4L, ] >= 3
  near <- which(varied & abs(last - sum) < 0.1 * abs(sum))
  if (length(near) == 0L) {
    return(NULL)
  }
  chances <- apply(summaries[, near, drop = FALSE], 2L, match_chance)
  near <- near[chances < 1]
  if (length(near) == 0L) {
    return(NULL)
  }
  # Any of the columns could have been the ones to match.
  chance <- exp(sum(log(chances[chances < 1])) + lchoose(sum(varied), length(near)))
  if (any(grepl("total|\\b(sum|summe|all|overall)\\b", row, ignore.case = TRUE, useBytes = TRUE))) {
    chance <- 0
  }
  list(row = row[[1L]], columns = labels[near], values = last[near], chance = chance)
}

# A bound on the chance that an ordinary value would come so close to the sum of those above it, and
# lie so far beyond the largest of them. It is 1 if the value differs from that sum by more than
# rounding, of the total or of the others, can explain.
match_chance <- function(summaries) {
  figures <- as.list(stats::setNames(summaries[summary_rows], names(summary_rows)))
  size <- abs(figures$last)
  examples <- summaries[-summary_rows]
  grid <- min(last_place(c(examples[examples != 0], figures$largest)))
  gap <- abs(figures$last - figures$sum)
  allowed <- last_place(size) / 2 + sqrt(figures$count) * max(grid, 1e-13 * size)
  # In a series of doublings, such as dilutions, each value is nearly the sum of those before it.
  doubles <- abs(size / figures$largest - 2) < 1e-3
  if (gap > allowed || size < 1e-8 * figures$largest || (doubles && gap > 1e-13 * size)) {
    return(1)
  }
  min(1, max(grid, 2 * gap) / max(size, figures$largest) * min(1, figures$largest / size)^2)
}

# The unit of the last digit that is not zero: 0.01 for 2.35, and 100 for 1200.
last_place <- function(x) {
  text <- sprintf("%.13e", abs(x))
  decimals <- nchar(sub("0*e.*", "", text)) - 2L
  10^(as.integer(sub(".*e", "", text)) - decimals)
}

warn_total <- function(total, others = "the rows above it") {
  if (is.null(total) || total$chance >= total_chance) {
    return(invisible())
  }
  row <- if (grepl("^[0-9]+$", total$row)) total$row else format_strings(total$row)
  columns <- paste0("`", total$columns, "` (", signif(total$values, 7L), ")")
  warn_keel(
    "The last row looks like a row of totals, but is fitted as a case.",
    paste0(
      "Row ", row, if (!is.null(total$chunk)) paste(" of", total$chunk), " is the sum of ", others,
      " in ", format_list(columns, most = 5L), "."
    ),
    "Remove that row from the data.",
    class = "total_row"
  )
}
