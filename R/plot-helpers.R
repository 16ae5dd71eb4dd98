# What the plots share: colours, limits and the choice of panels.

plot_colours <- list(
  point = "grey25", flagged = "#D55E00", guide = "grey55", curve = "#0072B2", unnamed = "grey80"
)

label_size <- 0.75

# Okabe and Ito's colours without their yellow, and three dark ones. No more lines than this are
# named in a panel.
line_colours <- c(
  "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "grey10", "#7B3294", "#8A8A1E",
  "#8B1A1A"
)

join_notes <- function(notes) {
  if (length(notes) > 0L) paste(notes, collapse = ". ")
}

# Limits that hold the finite values, with room for a label at each end.
padded_range <- function(..., pad = 0.06) {
  values <- c(..., use.names = FALSE)
  values <- values[is.finite(values)]
  if (length(values) == 0L) {
    return(c(0, 1))
  }
  grDevices::extendrange(r = c(min(values), max(values)), f = pad)
}

# The panels chosen by name or by number.
check_panels <- function(which, panels) {
  positions <- if (is.character(which) || is.numeric(which)) {
    match(which, if (is.character(which)) panels else seq_along(panels))
  }
  if (length(positions) == 0L || anyNA(positions)) {
    stop_keel(
      paste0(
        "`which` must hold numbers from 1 to ", length(panels), ", or any of ",
        format_strings(panels, "and"), "."
      ),
      describe(which)
    )
  }
  panels[positions]
}

# As `plot.lm()`: waits between pages when the panels do not fit on one, until
# the calling function ends.
ask_between_pages <- function(count, ask = NULL, env = parent.frame()) {
  ask <- ask %||% (count > prod(graphics::par("mfcol")) && grDevices::dev.interactive())
  if (check_flag(ask)) {
    before <- grDevices::devAskNewPage(TRUE)
    defer(function() grDevices::devAskNewPage(before), env)
  }
}
