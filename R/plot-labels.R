# Where labels go: beside points, or on contours. A box is a row of a matrix, with its left,
# right, bottom and top in inches on the device.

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

# Small boxes all along a panel's `lines`, within the `border`. `to_x` and `to_y` lead from the data
# to inches, and `across` has values of x from one side of the frame to the other.
line_boxes <- function(lines, to_x, to_y, across, border) {
  trace <- function(x, y) path_boxes(x, y, border)
  boxes <- lapply(lines, function(line) {
    c(
      lapply(to_y(as.double(line$h)), function(y) trace(border[1:2], c(y, y))),
      lapply(to_x(as.double(line$v)), function(x) trace(c(x, x), border[3:4])),
      if (!is.null(line$b)) list(trace(to_x(across), to_y(line$a + line$b * across))),
      if (!is.null(line$y)) lapply(asplit(line$y, 2L), function(y) trace(to_x(line$x), to_y(y)))
    )
  })
  do.call(rbind, c(list(matrix(0, 0L, 4L)), unlist(boxes, FALSE)))
}

path_boxes <- function(x, y, border) {
  x <- pmin(pmax(x, border[1L] - 1), border[2L] + 1)
  y <- pmin(pmax(y, border[3L] - 1), border[4L] + 1)
  lengths <- sqrt(diff(x)^2 + diff(y)^2)
  drawn <- which(is.finite(lengths))
  counts <- ceiling(lengths[drawn] / max(0.02, sum(lengths[drawn]) / 5000))
  from <- rep(drawn, counts)
  share <- (sequence(counts) - 0.5) / rep(counts, counts)
  x <- x[from] + share * diff(x)[from]
  y <- y[from] + share * diff(y)[from]
  cbind(x - 0.01, x + 0.01, y - 0.01, y + 0.01)
}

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
# each takes the nearest place that is in the `border`, and clear of the other labels and, if it can
# be, of the `marks` and `lines`. `upright` labels prefer to be above or below.
place_labels <- function(x, y, widths, height, border, marks, lines, upright = FALSE) {
  taken <- matrix(0, 0L, 4L)
  places <- expand.grid(angle = c(0, 4, 2, 6, 1, 3, 7, 5) * pi / 4, ring = c(0, 0.4, 1:8))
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
    covered <- count_overlaps(tried, marks)
    cost <- distance + pmin(moved, 1) + 4 * pmin(covered, 2) + pmin(covered, 20) / 4 +
      8 * (count_overlaps(tried, lines) > 0) + 30 * count_overlaps(tried, taken) +
      3 * count_overlaps(leads, taken)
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
label_points <- function(x, y, labels, marks, lines, upright) {
  to_x <- function(x) graphics::grconvertX(x, "user", "inches")
  to_y <- function(y) graphics::grconvertY(y, "user", "inches")
  x <- to_x(x)
  y <- to_y(y)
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
  labels <- fit_labels(labels, 0.5 * diff(border[1:2]), text_inches, seen)
  widths <- text_inches(labels) + 0.3 * height
  lines <- line_boxes(lines, to_x, to_y, user_x(seq(border[1L], border[2L], 0.02)), border)
  boxes <- place_labels(x, y, widths, height, border, marks, lines, upright)
  tips <- nearest_points(x, y, boxes)
  far <- (tips$x - x)^2 + (tips$y - y)^2 > height^2
  graphics::segments(
    user_x(x[far]), user_y(y[far]), user_x(tips$x[far]), user_y(tips$y[far]),
    col = plot_colours$guide, lwd = 0.7
  )
  graphics::text(
    user_x(boxes[, 1L] + widths / 2), user_y(boxes[, 3L] + height / 2), labels,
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
