test_that("the surface is the fit's prediction, inside the region", {
  withr::local_pdf(NULL)
  before <- par("mar")
  fit <- keel(y ~ scheffe(x1, x2, x3, x4, order = "quadratic"), lubricant)
  surface <- expect_invisible(plot_ternary(fit, c("x2", "x1", "x3"), at = c(x4 = 0.15)))
  expect_identical(par("mar"), before)
  expect_equal(surface$fit, unname(predict(fit, surface)))
  expect_equal(unname(rowSums(surface[1:4])), rep(1, nrow(surface)))
  expect_equal(sapply(surface[1:2], range), sapply(lubricant[1:2], range), tolerance = 0.01)
  # With x4 at its largest, the corners are the design's vertices there.
  corners <- attr(surface, "region")[, c("x1", "x2", "x3")]
  vertices <- as.matrix(lubricant[c(1, 2, 4, 7, 8), 1:3])
  sorted <- function(x) unname(x[order(round(x[, 1], 6), x[, 2]), ])
  expect_equal(sorted(corners), sorted(vertices))
  expect_equal(unique(plot_ternary(fit)$x4), mean(lubricant$x4))
})

test_that("process variables are held where `at` says, or at typical values", {
  withr::local_pdf(NULL)
  data <- transform(lubricant, heat = 1:18, line = rep(c("a", "b", "b"), 6))
  fit <- keel(y ~ scheffe(x1, x2, x3, x4, lower = c(x3 = 0.3)) * log(heat) + line, data)
  surface <- plot_ternary(fit, at = list(heat = 3, line = "a"))
  expect_equal(surface$fit, unname(predict(fit, cbind(surface, heat = 3, line = "a"))))
  surface <- plot_ternary(fit, levels = c(5, 10))
  typical <- cbind(surface, heat = mean(1:18), line = "b")
  expect_equal(surface$fit, unname(predict(fit, typical)))
})

test_that("bad input gets a classed error", {
  fit <- keel(y ~ scheffe(x1, x2, x3, x4), lubricant)
  expect_error(plot_ternary(keel(y ~ ., hald)), "scheffe", class = "keel_error")
  expect_error(plot_ternary(keel(y ~ scheffe(x1, 1 - x1), lubricant)), "two", class = "keel_error")
  for (components in list(1:2, c(1, 1, 2), c("x1", "x2", "y"), list())) {
    expect_error(plot_ternary(fit, components), "`components`", class = "keel_error")
  }
  for (at in list(c(x1 = 0.1), c(x4 = 0.9), list(x4 = "a"), c(x4 = NA), list(x4 = 1:2), sum)) {
    expect_error(plot_ternary(fit, at = at), "`at", class = "keel_error")
  }
})

test_that("any region fills the frame, and each tick stands on its own grid line", {
  withr::local_seed(1)
  for (case in 1:30) {
    lower <- c(a = 0.2, b = 0.3, c = 0.1) * runif(3)
    upper <- lower + sample(c(1, 1, 10^runif(2, -5, -0.4)), 3)
    if (sum(upper) < 1) next
    corners <- region_corners(lower, pmin(upper, 1), 1)
    slice <- list(lower = lower, upper = upper, corners = corners, map = ternary_map(corners))
    outline <- ternary_position(corners, slice)
    expect_close(ternary_blends(outline, slice), corners)
    expect_true(all(abs(apply(outline, 2, function(x) diff(range(x))) - 0.9) <= 0.1 + 1e-9))
    for (j in 1:3) {
      axis <- ternary_axis(j, slice)
      for (end in list(1:2, 3:4)) {
        blends <- ternary_blends(as.matrix(axis$segments[end]), slice)
        expect_close(blends[, j], rep(as.double(axis$ticks$labels), 2))
      }
      expect_false(any(in_slice(ternary_blends(as.matrix(axis$ticks[1:2]), slice), slice)))
    }
  }
  whole <- ternary_position(diag(3), list(map = ternary_map(diag(3))))
  expect_close(sweep(whole, 2, whole[2, ]), rbind(c(0.5, sqrt(0.75)), c(0, 0), c(1, 0)))
})
