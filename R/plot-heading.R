# What stands above a panel's frame, where it can hide nothing: the title, the caption and the key.

# A row for each entry of a key, which shows a line, a symbol or both.
plot_key <- function(label, col, lty = NA, pch = NA, lwd = 1) {
  if (length(label) > 0L) data.frame(label, col, lty, pch = as.double(pch), lwd, row.names = NULL)
}

# The height of a line of text, in inches.
text_line <- function() {
  graphics::par("cin")[2L] * graphics::par("cex")
}

# A key may reach the figure's right edge, but keeps clear of the vertical axis's text.
key_room <- function() {
  graphics::par("fin")[1L] - min(graphics::par("mai")[2L], 3.5 * text_line())
}

# The key with each entry's `row` and `width`, and that of its `sample`. It takes a second row
# before its text shrinks.
lay_out_key <- function(key) {
  key$sample <- text_line() * ifelse(is.na(key$lty), 0.8, 1.3)
  key$width <- key$sample + graphics::strwidth(key$label, "inches", cex = label_size) +
    0.8 * text_line()
  wraps <- sum(key$width) > 1.1 * key_room()
  key$row <- 1L + (wraps & seq_len(nrow(key)) > ceiling(nrow(key) / 2))
  key
}

# How many lines of text above the frame the caption and the title stand.
heading_lines <- function(panel) {
  key <- if (!is.null(panel$legend)) 0.75 * max(lay_out_key(panel$legend)$row) else 0
  c(caption = 0.25 + key, title = 0.45 + key + 0.85 * !is.null(panel$caption))
}

# The usual margin holds any heading. `draw_plot()` puts back one that had to grow.
make_headroom <- function(panel) {
  if (!is.null(panel$legend) || !is.null(panel$caption)) {
    widen_margin(3L, (heading_lines(panel)[["title"]] + 1.2) * text_line())
  }
}

widen_margin <- function(side, inches) {
  margins <- graphics::par("mar")
  needed <- inches / (text_line() * graphics::par("mex"))
  if (needed > margins[side]) {
    graphics::par(mar = replace(margins, side, needed))
  }
}

# The size, up to `most`, at which `text` stays in the figure if it is centred on the frame's side.
fitting_size <- function(text, side, most, font = 1L) {
  room <- graphics::par("pin")[side] + 2 * min(graphics::par("mai")[c(3L, 5L) - side])
  if (is.list(text) || length(text) == 0L) {
    return(most)
  }
  min(most, 0.94 * room / max(graphics::strwidth(text, "inches", font = font)))
}

# Opens a panel with `defaults`, which the user's `...` override. Those stay unevaluated, for
# `panel.first`.
plot_with <- function(panel, defaults, ..., main = defaults[["main"]], ann = graphics::par("ann")) {
  title <- list(main = if (ann) main)
  for (i in which(...names() %in% c("cex.main", "col.main", "font.main", "family", "adj"))) {
    title[[...names()[i]]] <- ...elt(i)
  }
  most <- graphics::par("cex.lab")
  defaults$cex.lab <- fitting_size(defaults$xlab, 1L, fitting_size(defaults$ylab, 2L, most))
  defaults <- lapply(defaults[setdiff(names(defaults), c("main", ...names()))], enquote)
  do.call(graphics::plot, c(defaults, ann = ann, quote(...)))
  draw_heading(panel, title)
}

# `title` has the user's arguments of `title()`.
draw_heading <- function(panel, title = list()) {
  lines <- heading_lines(panel) / graphics::par("mex")
  title <- c(title, panel$canvas["main"][!"main" %in% names(title)])
  defaults <- list(cex.main = fitting_size(title[["main"]], 1L, graphics::par("cex.main"), 2L))
  if (!is.null(panel$legend) || !is.null(panel$caption)) {
    defaults$line <- lines[["title"]] + 0.2
  }
  do.call(graphics::title, utils::modifyList(defaults, title), quote = TRUE)
  if (!is.null(panel$caption)) {
    size <- fitting_size(panel$caption, 1L, 0.85) * graphics::par("cex")
    graphics::mtext(panel$caption, line = lines[["caption"]], cex = size, las = 0L)
  }
  if (!is.null(panel$legend)) {
    draw_key(lay_out_key(panel$legend))
  }
}

# Each row is centred on the frame, or as nearly as the figure allows.
draw_key <- function(key) {
  room <- graphics::grconvertX(1, "nfc", "inches") - c(key_room(), 0)
  shrink <- min(1, diff(room) / max(rowsum(key$width, key$row)))
  for (row in split(key, key$row)) {
    edges <- shrink * cumsum(c(0, row$width))
    start <- min(graphics::grconvertX(0.5, "npc", "inches") - max(edges) / 2, room[2L] - max(edges))
    left <- max(start, room[1L]) + edges[-length(edges)] + 0.25 * shrink * text_line()
    right <- left + shrink * row$sample
    above <- text_line() * (0.55 + 0.75 * (max(key$row) - row$row))
    y <- user_y(graphics::grconvertY(1, "npc", "inches") + above)
    graphics::segments(
      user_x(left), y, user_x(right), y,
      col = row$col, lty = replace(row$lty, is.na(row$lty), 0), lwd = row$lwd, xpd = NA
    )
    graphics::points(
      user_x((left + right) / 2), y,
      col = row$col, pch = row$pch, cex = ifelse(row$pch %in% 15, 1.6, 0.9), xpd = NA
    )
    graphics::text(
      user_x(right + 0.2 * shrink * text_line()), y, row$label,
      adj = c(0, 0.5), cex = shrink * label_size, xpd = NA
    )
  }
}
