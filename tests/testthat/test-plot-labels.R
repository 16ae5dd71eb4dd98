overlap <- function(a, b) {
  outer(a[, 1], b[, 2], "<") & outer(a[, 2], b[, 1], ">") &
    outer(a[, 3], b[, 4], "<") & outer(a[, 4], b[, 3], ">")
}

test_that("labels of crowded points stay in the frame, and off each other and a line", {
  withr::local_seed(1)
  line <- cbind(0, 4, 1.99, 2.01)
  for (case in 1:50) {
    centre <- sample(c(0.1, 2, 3.9), 2, TRUE)
    x <- centre[1] + runif(5, -0.1, 0.1)
    y <- centre[2] + runif(5, -0.1, 0.1)
    marks <- cbind(x - 0.03, x + 0.03, y - 0.03, y + 0.03)
    boxes <- place_labels(x, y, runif(5, 0.2, 1), 0.13, c(0, 4, 0, 4), marks, line)
    expect_true(all(boxes >= 0 & boxes <= 4 + 1e-12))
    expect_identical(sum(overlap(boxes, rbind(boxes, line))), 5L)
  }
})

test_that("a name that is cut is marked, and still differs from the others", {
  sets <- list(
    paste0("Neighborhood", c("Northridge", "Northridge_Heights", "Bloomington_Heights", "Sawyer")),
    paste0("a_long_common_start_", c("1", "2", "11"), "_and_a_long_common_end"),
    c("short", "Neighborhood (worst of 27)")
  )
  for (labels in sets) {
    for (most in 12:30) {
      short <- shorten_labels(labels, most)
      expect_identical(anyDuplicated(short), 0L)
      expect_lte(max(nchar(short)), most)
      expect_identical(grepl("...", short, fixed = TRUE), nchar(labels) > most)
    }
  }
  expect_identical(shorten_labels(sets[[3]], 15), c("short", "Neighborhood..."))
  expect_identical(shorten_labels(sets[[1]], 24)[2], "Neig...orthridge_Heights")
  far_apart <- paste0(strrep("x", 20), c(1, 1, 2), strrep("x", 20), c(1, 2, 1), strrep("x", 20))
  expect_identical(anyDuplicated(shorten_labels(far_apart, 12)), 0L)
  expect_identical(shorten_labels(rep(strrep("x", 20), 2), 10), rep("xxxxxxx...", 2))
})
