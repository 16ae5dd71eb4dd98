# Where labels go: beside points, on contours, or at the ends of lines. A box is a row of a matrix,
# with its left, right, bottom and top in inches on the device.

label_size <- 0.75

inch_boxes <- function(x0, y0, x1 = x0, y1 = y0, margin = 0) {
  x <- lapply(list(x0, x1), graphics::grconvertX, "user", "inches")
  y <- lapply(list(y0, y1), graphics::grconvertY, "user", "inches")
  boxes <- cbind(
    do.call(pmin, x) - margin, do.call(pmax, x) + margin,
    do.call(pmin, y) - margin, do.call(pmax, y) + margin
  )
  boxes[is.finite(rowSums(boxes)), , drop = FALSE]
}

point_boxes <- function(x, y) {
  inch_boxes(x, y, margin = 0.2 * graphics::par("csi"))
}

user_x <- function(inches) graphics::grconvertX(inches, "inches", "user")

user_y <- function(inches) graphics::grconvertY(inches, "inches", "user")

# For each of `boxes`, how many of the `others` it overlaps.
count_overlaps <- function(boxes, others) {
  meets <- function(box, others) {
    others[, 2L] > box[1L] & others[, 1L] < box[2L] &
      others[, 4L] > box[3L] & others[, 3L] < box[4L]
  }
  whole <- c(min(boxes[, 1L]), max(boxes[, 2L]), min(boxes[, 3L]), max(boxes[, 4L]))
  near <- others[meets(whole, others), , drop = FALSE]
  apply(boxes, 1L, function(box) sum(meets(box, near)))
}

# A box for each label, of these `widths` and that `height`, near its point (`x`, `y`). In turn,
# each takes the nearest place that is in the `border`, and clear of the other labels, of what is
# `taken` and, if it can be, of the `marks`. `upright` labels prefer to be above or below.
place_labels <- function(x, y, widths, height, border, marks, taken, upright = FALSE) {
  places <- expand.grid(angle = c(0, 4, 2, 6, 1, 3, 7, 5) * pi / 4, ring = 0:8)
  across <- round(cos(places$angle))
  up <- round(sin(places$angle))
  reach <- height * (0.4 + 1.1 * places$ring)
  distance <- places$ring + 0.3 * abs(if (upright) across else up) + 0.2 * abs(across * up)
  boxes <- matrix(NA_real_, length(x), 4L)
  for (i in seq_along(x)) {
    left <- x[i] + reach * cos(places$angle) + (across - 1) * widths[i] / 2
    bottom <- y[i] + reach * sin(places$angle) + (up - 1) * height / 2
    inside_left <- pmax(pmin(left, border[2L] - widths[i]), border[1L])
    inside_bottom <- pmax(pmin(bottom, border[4L] - height), border[3L])
    moved <- (abs(inside_left - left) + abs(inside_bottom - bottom)) / height
    tried <- cbind(inside_left, inside_left + widths[i], inside_bottom, inside_bottom + height)
    # The box round the line that would lead to the label.
    tips <- nearest_points(x[i], y[i], tried)
    leads <- cbind(pmin(x[i], tips$x), pmax(x[i], tips$x), pmin(y[i], tips$y), pmax(y[i], tips$y))
    cost <- distance + pmin(moved, 1) + 4 * pmin(count_overlaps(tried, marks), 2) +
      30 * count_overlaps(tried, taken) + 3 * count_overlaps(leads, taken)
    best <- which.min(cost)
    boxes[i, ] <- tried[best, ]
    taken <- rbind(taken, tried[best, ])
    marks <- rbind(marks, leads[best, ])
  }
  boxes
}

nearest_points <- function(x, y, boxes) {
  list(x = pmin(pmax(x, boxes[, 1L]), boxes[, 2L]), y = pmin(pmax(y, boxes[, 3L]), boxes[, 4L]))
}

# Labels those of the points that are in view. A line leads to one that had to stand off.
label_points <- function(x, y, labels, marks, taken, upright) {
  x <- graphics::grconvertX(x, "user", "inches")
  y <- graphics::grconvertY(y, "user", "inches")
  border <- c(
    graphics::grconvertX(0:1, "npc", "inches"), graphics::grconvertY(0:1, "npc", "inches")
  )
  seen <- which(x >= border[1L] & x <= border[2L] & y >= border[3L] & y <= border[4L])
  if (length(seen) == 0L) {
    return()
  }
  x <- x[seen]
  y <- y[seen]
  height <- 1.5 * graphics::strheight("0", "inches", cex = label_size)
  widths <- graphics::strwidth(labels[seen], "inches", cex = label_size) + 0.3 * height
  boxes <- place_labels(x, y, widths, height, border, marks, taken, upright)
  tips <- nearest_points(x, y, boxes)
  far <- (tips$x - x)^2 + (tips$y - y)^2 > height^2
  graphics::segments(
    user_x(x[far]), user_y(y[far]), user_x(tips$x[far]), user_y(tips$y[far]),
    col = plot_colours$guide, lwd = 0.7
  )
  graphics::text(
    user_x(boxes[, 1L] + widths / 2), user_y(boxes[, 3L] + height / 2), labels[seen],
    cex = label_size, xpd = TRUE
  )
}

# Writes each contour's level on it, as near to its middle as is clear of what is `taken`. A contour
# that is short, or has no such place, goes without.
label_contours <- function(contours, taken) {
  labels <- format(vapply(contours, `[[`, 1, "level"), trim = TRUE, drop0trailing = TRUE)
  height <- 1.4 * graphics::strheight("0", "inches", cex = label_size)
  for (i in seq_along(contours)) {
    width <- graphics::strwidth(labels[i], "inches", cex = label_size) + 0.3 * height
    path <- inch_boxes(contours[[i]]$x, contours[[i]]$y)
    tried <- path[ceiling(nrow(path) * c(5, 4, 6, 3, 7, 2, 8) / 10), ]
    tried <- sweep(tried, 2L, c(-width, width, -height, height) / 2, `+`)
    box <- tried[which(count_overlaps(tried, taken) == 0)[1L], ]
    if (!anyNA(box) && max(diff(range(path[, 1L])), diff(range(path[, 3L]))) > 1.5 * width) {
      x <- user_x(box[1:2])
      y <- user_y(box[3:4])
      graphics::rect(x[1L], y[1L], x[2L], y[2L], col = "white", border = NA)
      graphics::text(mean(x), mean(y), labels[i], cex = label_size)
      taken <- rbind(taken, box)
    }
  }
}

# Draws a legend at whichever of its places `x` hides fewest `marks`, and returns its box.
place_legend <- function(legend, marks) {
  box <- function(place, plot) {
    rect <- do.call(graphics::legend, c(replace(legend, "x", place), plot = plot))$rect
    # On a log scale the rectangle is in logarithms, as are the plot's limits.
    limits <- graphics::par("usr")
    across <- (rect$left + c(0, rect$w) - limits[1L]) / diff(limits[1:2])
    up <- (rect$top - c(rect$h, 0) - limits[3L]) / diff(limits[3:4])
    c(graphics::grconvertX(across, "npc", "inches"), graphics::grconvertY(up, "npc", "inches"))
  }
  hidden <- count_overlaps(t(vapply(legend$x, box, numeric(4L), FALSE)), marks)
  box(legend$x[which.min(hidden)], TRUE)
}

# The limits of an axis, widened to hold `labels`. `side` is 1 for the left, and 2 for the right.
room_for_labels <- function(limits, labels, side, log) {
  inches <- label_size * graphics::par("cin")[1L] * graphics::par("cex")
  share <- min(0.4, (0.62 * max(nchar(labels, "width")) + 0.3) * inches / graphics::par("pin")[1L])
  ends <- if (log) log(limits) else limits
  ends[side] <- ends[side] + c(-1, 1)[side] * diff(ends) * share / (1 - share)
  if (log) exp(ends) else ends
}

# Writes the labels beside `x`, as near to `y` as they can be without overlap.
label_ends <- function(x, y, labels, colours, side) {
  gap <- 1.45 * graphics::strheight("0", "inches", cex = label_size) / graphics::par("pin")[2L]
  heights <- spread_heights(graphics::grconvertY(y, "user", "npc"), gap)
  graphics::text(
    x, graphics::grconvertY(heights, "npc", "user"), labels,
    col = colours, pos = 2L * side, offset = 0.2, cex = label_size, xpd = TRUE
  )
}

# The nearest heights, as shares of the plot's height, that are `gap` apart.
spread_heights <- function(heights, gap) {
  edge <- max(0.03, gap / 2)
  heights <- pmin(pmax(replace(heights, is.na(heights), 0), edge), 1 - edge)
  order <- order(heights)
  # With the gaps taken out, the nearest places are an isotonic regression.
  steps <- gap * (seq_along(order) - 1)
  places <- stats::isoreg(heights[order] - steps)$yf
  heights[order] <- pmin(pmax(places, edge), 1 - edge - max(steps)) + steps
  heights
}
