# The plane of a ternary plot, and the scales on the sides of its region.

# A blend's place on the page is `(blend - centre) %*% to_page`, and `to_blend` leads back. The
# region has equal spread in every direction, so any triangle is equilateral, and it is one unit
# across. The first component grows upward, and the third lies to the right of the second.
ternary_map <- function(corners) {
  plane <- cbind(c(1, 0, 0), c(0, -1, 1))
  centre <- colMeans(corners)
  places <- sweep(corners, 2L, centre) %*% plane
  root <- chol(polygon_covariance(places))
  to_page <- (plane %*% solve(root))[, 2:1]
  size <- max(apply(sweep(corners, 2L, centre) %*% to_page, 2L, function(x) diff(range(x))))
  to_blend <- root[2:1, ] %*% rbind(c(1, -0.5, -0.5), c(0, -0.5, 0.5))
  list(centre = centre, to_page = to_page / size, to_blend = to_blend * size)
}

# Of a uniform point in the polygon. The origin is inside it, and the `corners` are in order.
polygon_covariance <- function(corners) {
  following <- corners[c(seq_len(nrow(corners))[-1L], 1L), ]
  areas <- proportions(abs(corners[, 1L] * following[, 2L] - corners[, 2L] * following[, 1L]))
  sums <- corners + following
  parts <- rbind(corners, following, sums)
  crossprod(parts, areas * parts) / 12 - tcrossprod(colSums(areas * sums) / 3)
}

ternary_position <- function(blends, slice) {
  sweep(blends, 2L, slice$map$centre) %*% slice$map$to_page
}

ternary_blends <- function(positions, slice) {
  blends <- sweep(positions %*% slice$map$to_blend, 2L, slice$map$centre, `+`)
  `colnames<-`(blends, names(slice$lower))
}

# The `segments` and `text` of all three scales. A tick's label that would cover another is dropped.
ternary_axes <- function(slice) {
  axes <- do.call(Map, c(rbind, lapply(1:3, ternary_axis, slice)))
  apart <- as.matrix(stats::dist(cbind(axes$ticks$x / 0.085, axes$ticks$y / 0.04), "maximum"))
  clear <- rowSums(apart < 1 & lower.tri(apart)) == 0
  list(segments = axes$segments, text = rbind(axes$ticks[clear, ], axes$title))
}

# A grid line of component `j` crosses the region. Its tick is at the end where the next component
# is least, so that each side of the region has one scale.
ternary_axis <- function(j, slice) {
  others <- c(j %% 3L + 1L, (j + 1L) %% 3L + 1L)
  lower <- slice$lower[others]
  upper <- slice$upper[others]
  # As complex numbers, the places where component `j` has these `values`.
  line_ends <- function(values, far = FALSE) {
    rest <- sum(slice$map$centre) - values
    share <- if (far) pmin(upper[1L], rest - lower[2L]) else pmax(lower[1L], rest - upper[2L])
    blends <- cbind(values, share, rest - share)[, order(c(j, others)), drop = FALSE]
    drop(ternary_position(blends, slice) %*% c(1, 1i))
  }
  unit <- function(z) z / Mod(z)
  reach <- range(slice$corners[, j])
  # The sides go round the region anticlockwise as the component grows.
  outward <- function(values) -1i * unit(line_ends(values + 1e-6 * diff(reach)) - line_ends(values))
  ticks <- pretty(reach)
  ticks <- ticks[abs(ticks - mean(reach)) < 0.49 * diff(reach)]
  from <- line_ends(ticks)
  to <- line_ends(ticks, far = TRUE)
  tips <- from + 0.018 * unit(from - to)

  # The title is beside the longer of the scale's two sides.
  bend <- min(max(sum(slice$map$centre) - lower[1L] - upper[2L], reach[1L]), reach[2L])
  stops <- c(reach[1L], bend, reach[2L])
  middle <- mean(stops[which.max(Mod(diff(line_ends(stops)))) + 0:1])
  slope <- (Arg(outward(middle)) %% pi - pi / 2) * 180 / pi

  colour <- line_colours[j]
  join <- function(from, to, col) {
    data.frame(x0 = Re(from), y0 = Im(from), x1 = Re(to), y1 = Im(to), col = col)
  }
  write <- function(at, labels, srt = 0, font = 1L, cex = label_size) {
    data.frame(x = Re(at), y = Im(at), labels, srt, font, cex, col = colour)
  }
  offsets <- outward(ticks)
  list(
    segments = rbind(join(from, to, grDevices::adjustcolor(colour, 0.3)), join(from, tips, colour)),
    ticks = write(tips + 0.05 * Re(offsets) + 0.03i * Im(offsets), format(ticks)),
    title = write(line_ends(middle) + 0.14 * outward(middle), names(slice$lower)[j], slope, 2L, 1)
  )
}
