# A plot of many cases draws only those that make a difference to the picture.

# Up to this many cases are all drawn.
most_drawn <- 10000L

# The positions of the `cases`, from `case_marks()`, to draw within the `canvas`. The labelled ones
# are among them, and so are the 250 at each end of the vertical axis.
thin_cases <- function(cases, canvas) {
  if (length(cases$x) <= most_drawn) {
    return(seq_along(cases$x))
  }
  logged <- function(axis) any(grepl(axis, canvas$log, fixed = TRUE))
  across <- grid_cells(cases$x, canvas$xlim, logged("x"), if (cases$spikes) 2000L else 200L)
  kept <- if (cases$spikes) {
    # A spike hides the shorter ones in its place.
    rising <- order(cases$y, na.last = NA)
    c(last_in_cells(across[rising], rising), last_in_cells(across[rev(rising)], rev(rising)))
  } else {
    # A cell is smaller than a symbol, so its last point hides the others.
    cells <- across + 203L * grid_cells(cases$y, canvas$ylim, logged("y"), 200L)
    c(last_in_cells(cells, seq_along(cells)), which.min(cases$x), which.max(cases$x))
  }
  sort(unique(c(kept, cases$named, top_cases(cases$y, 250L), top_cases(-cases$y, 250L))))
}

# For each value, which of `count` equal cells between the `limits` it is in. Those beyond the
# limits have a cell at each end, and a value that cannot be drawn has the one numbered 1.
grid_cells <- function(values, limits, log, count) {
  limits <- padded_range(limits, pad = 0)
  if (log) {
    values <- log(pmax(values, 0))
    limits <- if (limits[1L] > 0) log(limits) else padded_range(values, pad = 0)
  }
  # `plot()` shows a little more than its limits.
  limits <- padded_range(limits, pad = 0.04)
  places <- count * ((values - limits[1L]) / max(diff(limits), .Machine$double.xmin))
  cells <- as.integer(pmin(pmax(places, -1), count) + 3)
  replace(cells, !is.finite(values), 1L)
}

last_in_cells <- function(cells, positions) {
  last <- integer(max(0L, cells))
  last[cells] <- positions
  last[last > 0L]
}
