crowd <- withr::with_seed(1, data.frame(x = rexp(1e5), y = rt(1e5, 3)))

# How far the furthest of `all` is from its nearest of `kept`, as a share of the `spans`.
furthest_from_drawn <- function(all, kept, spans) {
  gap <- function(x, y) min(pmax(abs(kept$x - x) / spans[1], abs(kept$y - y) / spans[2]))
  max(mapply(gap, all$x, all$y))
}

test_that("a case is left out only if one that is drawn lies on top of it", {
  cases <- case_marks(c(crowd$x, NA, 1), c(crowd$y, 1, Inf), named = 7L)
  canvas <- xy_panel(list(), cases)$canvas
  kept <- thin_cases(cases, canvas)
  expect_lt(length(kept), 5000)
  extreme <- c(which.max(crowd$x), order(crowd$y)[c(1:200, 1e5 - 0:199)])
  expect_true(all(c(7, extreme) %in% kept))
  drawn <- crowd[kept[kept <= 1e5], ]
  tried <- crowd[c(1:1000, order(-crowd$x)[1:1000]), ]
  expect_lt(furthest_from_drawn(tried, drawn, c(diff(canvas$xlim), diff(canvas$ylim))), 0.0055)

  zoomed <- crowd[thin_cases(case_marks(crowd$x, crowd$y), list(xlim = 1:0, ylim = 0:1)), ]
  tried <- head(crowd[crowd$x < 1 & abs(crowd$y - 0.5) < 0.5, ], 1000)
  expect_lt(furthest_from_drawn(tried, zoomed, c(1, 1)), 0.0055)

  logs <- function(rows) transform(crowd[rows, ], x = log(x))
  kept <- thin_cases(case_marks(crowd$x, crowd$y), c(canvas, log = "x"))
  spans <- c(diff(range(log(crowd$x))), diff(canvas$ylim))
  expect_lt(furthest_from_drawn(logs(order(crowd$x)[1:1000]), logs(kept), spans), 0.0055)
  expect_identical(thin_cases(case_marks(rep(1, 1e4), rep(1, 1e4)), canvas), 1:1e4)
})

test_that("spikes keep their outline", {
  panel <- index_panel(crowd$y, NULL, "", 2, 0, signed = TRUE)
  kept <- thin_cases(panel$cases, panel$canvas)
  expect_lt(length(kept), 5000)
  for (run in split(1:1e5, gl(100, 1000))) {
    near <- kept[kept > min(run) - 60 & kept < max(run) + 60]
    expect_identical(range(crowd$y[c(run, near)]), range(crowd$y[near]))
  }
})

test_that("the smooth curve of a sample follows that of all the cases", {
  y <- crowd$y + sqrt(crowd$x)
  line <- smooth_line(crowd$x, y)
  expect_identical(range(line$x), range(crowd$x))
  at <- quantile(crowd$x, 1:19 / 20)
  height <- function(line) approx(line$x, line$y, at, ties = mean)$y
  expect_lt(max(abs(height(line) - height(lowess(crowd$x, y)))), 0.06)
})

test_that("a thinned plot returns every case, and keeps each case's own style", {
  fit <- keel(y ~ x, crowd)
  expect_identical(nrow(plotted(plot(fit, 1:6))), nrow(crowd))
  file <- withr::local_tempfile()
  symbols <- replace(rep(".", 1e5), which.max(crowd$y), "@")
  withr::with_pdf(file, plot(fit, 1, pch = symbols), compress = FALSE)
  expect_length(grep("(@)", readLines(file), fixed = TRUE, useBytes = TRUE), 1)
})
