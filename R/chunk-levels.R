# The order of a factor column's levels, when each chunk has only some of them.

# New levels go last, so a level's position never changes.
stack_factors <- function(top, bottom) {
  levels_of <- function(x) levels(as.factor(x))
  levels <- union(levels_of(top), levels_of(bottom))
  codes <- function(x) match(levels_of(x), levels)[as.factor(x)]
  structure(
    c(codes(top), codes(bottom)),
    levels = levels, class = c(if (is.ordered(top) || is.ordered(bottom)) "ordered", "factor"),
    contrasts = shared_contrasts(top, bottom)
  )
}

# Contrasts set on a column must be the same in each chunk. `NA` marks that they are not.
shared_contrasts <- function(top, bottom) {
  own <- attr(top, "contrasts")
  same <- identical(own, attr(bottom, "contrasts")) &&
    (!is.matrix(own) || identical(levels(top), levels(bottom)))
  if (same) own else NA
}

# What the chunks say of the order of each factor's levels: the pairs that some chunk has side by
# side. A pair is stored as one complex number, made of its two positions among all the levels, so
# that `unique()` and `%in%` work on pairs.
record_orders <- function(orders, examples, chunk) {
  orders <- as.list(orders)
  for (name in names(Filter(is.factor, chunk))) {
    at <- match(levels(chunk[[name]]), levels(examples[[name]]))
    orders[[name]] <- unique(c(orders[[name]], neighbours(at)))
  }
  orders
}

neighbours <- function(order) {
  complex(real = order[-length(order)], imaginary = order[-1L])
}

settle_levels <- function(examples, orders, job) {
  for (name in names(Filter(is.factor, examples))) {
    x <- examples[[name]]
    if (identical(attr(x, "contrasts"), NA)) {
      stop_keel(
        paste0(format_names(name), " must have the same contrasts in every chunk."),
        advice = "Give them as `contrasts = ` instead.", class = "data"
      )
    }
    order <- if (is.null(job$xlev[[name]])) level_order(x, orders[[name]], name)
    if (is.unsorted(order)) {
      examples[[name]] <- structure(
        match(as.integer(x), order),
        levels = levels(x)[order], class = class(x), contrasts = attr(x, "contrasts")
      )
    }
  }
  examples
}

level_order <- function(x, pairs, name) {
  before <- Re(as.complex(pairs))
  after <- Im(as.complex(pairs))
  levels <- levels(x)
  advice <- "Give the levels, in order, in `xlev`."
  implied <- topological_order(length(levels), before, after)
  if (length(implied) == length(levels) && all(neighbours(implied) %in% pairs)) {
    return(implied)
  }
  if (length(implied) < length(levels) || is.ordered(x)) {
    stop_keel(
      paste0("The chunks must settle the order of the levels of ", format_names(name), "."),
      if (length(implied) < length(levels)) "They disagree." else "Each has too few of them.",
      advice,
      class = c("levels", "data")
    )
  }
  # Sorted, as `factor()` would have had them, or as they appear, as `rbind()` would.
  numbers <- suppressWarnings(as.double(levels))
  allowed <- function(order) all(match(before, order) < match(after, order))
  sorted <- Filter(allowed, c(if (!anyNA(numbers)) list(order(numbers)), list(order(levels))))
  likely <- unique(c(sorted, Filter(allowed, list(seq_along(levels)))))
  chosen <- c(sorted, list(implied))[[1L]]
  if (length(sorted) == 0L || length(likely) > 1L) {
    warn_keel(
      paste0("The chunks leave the order of the levels of ", format_names(name), " open."),
      paste0("The fit uses ", format_strings(levels[chosen], "and", most = 8L), "."), advice,
      class = "levels"
    )
  }
  chosen
}

# An order in which each of `before` comes before its `after`. It is cut short if there is none.
topological_order <- function(count, before, after) {
  waits <- tabulate(after, count)
  followers <- split(after, factor(as.integer(before), seq_len(count)))
  ready <- which(waits == 0L)
  order <- integer()
  while (length(ready) > 0L) {
    first <- min(ready)
    order[length(order) + 1L] <- as.integer(first)
    freed <- followers[[first]]
    waits[freed] <- waits[freed] - 1L
    ready <- c(ready[ready != first], freed[waits[freed] == 0L])
  }
  order
}

# Two data frames with the same columns, in the order of the first.
stack_rows <- function(top, bottom) {
  columns <- Map(stack_columns, top, bottom[names(top)])
  structure(columns, class = "data.frame", row.names = c(NA, -(nrow(top) + nrow(bottom))))
}

stack_columns <- function(top, bottom) {
  if (is.matrix(top)) {
    return(rbind(top, bottom))
  }
  gaps <- function(like, x) like[rep(NA_integer_, length(x))]
  if (all(is.na(bottom)) && !is.factor(bottom)) {
    bottom <- gaps(top, bottom)
  } else if (all(is.na(top)) && !is.factor(top)) {
    top <- gaps(bottom, top)
  }
  if (is.factor(top) || is.factor(bottom)) stack_factors(top, bottom) else c(top, bottom)
}
