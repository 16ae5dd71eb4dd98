# A large model frame keeps its incomplete rows in place, and has the positions of the others as
# its attribute "selection". So leaving rows out copies no column.

# Below this many values, a copy costs less than the care to avoid it.
min_cells_to_select <- 1e5

# What `action`, `na.omit()` or `na.exclude()`, would record, without its copy of `frame`.
select_complete <- function(frame, action) {
  gaps <- Filter(function(x) is.atomic(x) && has_gaps(x), unclass(frame))
  if (length(gaps) == 0L) {
    return(frame)
  }
  complete <- do.call(stats::complete.cases, unname(gaps))
  if (!any(complete)) {
    return(action(frame))
  }
  omitted <- which(!complete)
  names(omitted) <- attr(frame, "row.names")[omitted]
  class(omitted) <- if (identical(action, stats::na.exclude)) "exclude" else "omit"
  structure(frame, na.action = omitted, selection = which(complete))
}

can_select <- function(frame, action) {
  omits <- identical(action, stats::na.omit) || identical(action, stats::na.exclude)
  omits && sum(lengths(frame)) >= min_cells_to_select
}

frame_size <- function(frame) {
  rows <- attr(frame, "selection")
  if (is.null(rows)) .row_names_info(frame, 2L) else length(rows)
}

frame_cases <- function(frame) {
  selected(attr(frame, "row.names"), frame)
}

# The values of `x`, a column of `frame`, in the rows that are used.
selected <- function(x, frame) {
  rows <- attr(frame, "selection")
  if (is.null(rows) || is.null(x)) x else if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows]
}

# The frame that `lm()` would have.
selected_frame <- function(frame) {
  if (is.null(attr(frame, "selection"))) {
    return(frame)
  }
  columns <- lapply(frame, function(x) {
    values <- selected(x, frame)
    lost <- setdiff(names(attributes(x)), c(names(attributes(values)), "tsp"))
    attributes(values)[lost] <- attributes(x)[lost]
    values
  })
  own <- attributes(frame)[setdiff(names(attributes(frame)), "selection")]
  own$row.names <- frame_cases(frame)
  `attributes<-`(columns, own)
}

# As `drop.unused.levels` does in `model.frame()`, but by counting, and in the rows that are used.
drop_unused_levels <- function(frame) {
  for (j in which(vapply(frame, is.factor, NA))) {
    x <- .subset2(frame, j)
    codes <- if (is.null(attr(frame, "selection"))) x else .subset(x, attr(frame, "selection"))
    used <- tabulate(codes, nlevels(x)) > 0L
    if (all(used)) {
      next
    }
    if (!is.null(attr(x, "contrasts"))) {
      warn_keel(
        paste0("The contrasts of ", format_names(names(frame)[j]), " are dropped."),
        "Some of its levels are in none of the rows that are used.",
        class = "contrasts"
      )
    }
    frame[[j]] <- structure(
      replace(cumsum(used), !used, NA)[x], names = names(x), levels = levels(x)[used],
      class = c(if (is.ordered(x)) "ordered", "factor")
    )
  }
  frame
}

# `anyNA()` would make a vector of flags for a factor.
has_gaps <- function(x) {
  if (is.factor(x)) sum(tabulate(x, nlevels(x))) < length(x) else anyNA(x)
}
