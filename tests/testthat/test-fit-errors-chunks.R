test_that("chunks give the same errors, though clusters span them", {
  for (n in c(150, 30000)) {
    d <- clustered_data(n, 20)
    d$w[1:3] <- 0
    d$treated <- as.numeric(d$g == 20)
    d$single <- as.numeric(seq_len(n) == 9)
    d$few <- as.numeric(seq_len(n) %in% c(20, 50, 90, 140))
    formula <- y ~ x + u + treated + single + few
    whole <- keel(formula, d, k = 0.1, weights = w)
    pieces <- split(seq_len(n), cut(seq_len(n), 3))
    chunks <- lapply(pieces, function(i) d[i, ])
    requests <- c(
      lapply(paste0("HC", 0:3), list, NULL),
      list(list("CR0", ~g), list("CR1", ~g), list("CR1", ~ g + t))
    )
    for (request in requests) {
      fit <- keel_chunked(
        formula, chunks, k = 0.1, weights = w, vcov = request[[1]], cluster = request[[2]]
      )
      own <- update(whole, vcov = request[[1]], cluster = request[[2]])
      expect_equal(errors_vcov(fit), errors_vcov(own), tolerance = 1e-7)
      expect_identical(is.na(errors_df(fit)), is.na(errors_df(own)))
      expect_df(na.omit(errors_df(fit)), na.omit(errors_df(own)))
      expect_true(all(errors_contrast_df(fit, diag(6)) <= errors_df(fit), na.rm = TRUE))
    }
  }
})

test_that("chunks must be the same on the second pass, and cannot give CR2", {
  d <- clustered_data()
  reads <- 0
  shrinking <- function(rows) {
    reads <<- reads + 1
    d[rows[-seq_len(reads)], ]
  }
  chunks <- list(1:60, 61:120)
  expect_error(
    keel_chunked(y ~ x, chunks, shrinking, vcov = "HC1"), "same", class = "keel_error_data"
  )
  expect_error(keel_chunked(y ~ x, list(d), cluster = ~g), class = "keel_error_no_rows")
})
