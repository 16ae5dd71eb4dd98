# Charts with a labelled row for each item.

# Makes room for upright labels on one side, until the function whose environment is `env` ends.
widen_margin <- function(side, labels, env = parent.frame()) {
  margins <- graphics::par("mar")
  line <- graphics::par("csi") * graphics::par("mex")
  needed <- 1.5 + max(graphics::strwidth(labels, "inches", cex = 0.8)) / line
  most <- 0.35 * graphics::par("fin")[3L - side] / line
  graphics::par(mar = replace(margins, side, max(margins[side], min(needed, most))))
  defer(function() graphics::par(mar = margins), env)
}

# Labels items that are one unit apart. `axis()` would leave some out, so these shrink to fit.
label_items <- function(side, at, labels) {
  unit <- graphics::par("pin")[side] / abs(diff(graphics::par("usr")[2L * side - 1:0]))
  size <- min(0.8, unit / (1.35 * graphics::strheight("0", "inches")))
  graphics::axis(
    side, at, labels,
    las = 2L, tick = FALSE, cex.axis = size, line = -0.5, gap.axis = -1
  )
}

# Opens a chart with the first label at the top, under `spare` empty rows.
# `canvas` has arguments of `plot()`. Returns the rows' heights.
open_dot_chart <- function(labels, canvas, spare = 0L, ..., env = parent.frame()) {
  labels <- strtrim(labels, 30L)
  widen_margin(2L, labels, env)
  y <- rev(seq_along(labels))
  top <- length(labels) * (1 + 0.1 * spare) + 0.5
  defaults <- list(x = canvas$xlim, y = c(0.5, top), type = "n", yaxt = "n", ylab = "")
  plot_with(utils::modifyList(defaults, canvas), ...)
  label_items(2L, y, labels)
  graphics::abline(h = y, col = "grey92")
  y
}
