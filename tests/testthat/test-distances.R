# The reweighted distances from the rows `best`, by the literal formulas.
reweighted_reference <- function(x, best) {
  factors <- scatter_corrections(nrow(x), ncol(x), length(best))
  from <- function(rows, factor) {
    mahalanobis(x, colMeans(x[rows, , drop = FALSE]), factor * cov(x[rows, , drop = FALSE]))
  }
  near <- from(best, factors$raw) < qchisq(0.975, ncol(x))
  unname(from(near, if (all(near)) 1 else factors$reweighted))
}

test_that("the result has the documented shape, and classical distances are Mahalanobis's", {
  x <- as.matrix(mtcars[c("mpg", "disp", "wt")])
  distances <- robust_distances(x, alpha = 0.01)
  expect_named(distances, c("classical", "robust", "flagged"))
  expect_identical(rownames(distances), rownames(mtcars))
  expect_equal(distances$classical, unname(mahalanobis(x, colMeans(x), cov(x))))
  expect_identical(attr(distances, "dimension"), 3L)
  expect_gt(attr(distances, "cutoff"), qchisq(0.99, 3))
  expect_identical(distances$flagged, distances$robust > attr(distances, "cutoff"))
  expect_identical(class(head(distances)), "data.frame")
})

test_that("small problems equal a brute-force search", {
  for (case in list(c(1, 0.5), c(2, 0.5), c(3, 0.5), c(1, 0.75), c(2, 0.8), c(3, 1))) {
    p <- case[1]
    x <- correlated_rows(12, p, seed = p)
    x[1:2, ] <- x[1:2, ] + 6
    h <- max((12 + p + 1) %/% 2, ceiling(12 * case[2]))
    robust <- function(method) quiet_distances(x, method, share = case[2])$robust
    subsets <- combn(12, h, simplify = FALSE)
    sizes <- vapply(subsets, function(rows) det(cov(x[rows, , drop = FALSE])), 1)
    expect_equal(robust("mcd"), reweighted_reference(x, subsets[[which.min(sizes)]]))

    covers <- lapply(combn(12, p + 1, simplify = FALSE), function(rows) {
      scatter <- cov(x[rows, , drop = FALSE])
      d <- mahalanobis(x, colMeans(x[rows, , drop = FALSE]), scatter)
      list(volume = det(scatter) * sort(d)[h]^p, rows = order(d)[seq_len(h)])
    })
    best <- covers[[which.min(vapply(covers, `[[`, 1, "volume"))]]$rows
    expect_equal(robust("mve"), reweighted_reference(x, best))
  }
})

test_that("the MCD agrees with covMcd", {
  skip_if_not_installed("robustbase")
  # Before 0.99, robustbase took the last consistency factor from the share of rows kept.
  peer <- function(x, ...) {
    fit <- withr::with_seed(1, robustbase::covMcd(x, ..., nsamp = 2000))
    consistent <- 0.975 / pchisq(qchisq(0.975, ncol(x)), ncol(x) + 2)
    unname(mahalanobis(x, fit$center, fit$cov)) * fit$cnp2[[1L]] / consistent
  }
  small <- list(stackloss[1:3], robustbase::hbk[1:3], robustbase::starsCYG, rock["perm"])
  for (x in lapply(small, as.matrix)) {
    expect_equal(robust_distances(x)$robust, peer(x), tolerance = 1e-5)
  }
  # covMcd's subset has 57 of these 75 rows too.
  hbk <- as.matrix(robustbase::hbk[1:3])
  larger <- robust_distances(hbk, share = 0.75)
  expect_equal(larger$robust, peer(hbk, alpha = 0.75), tolerance = 1e-5)
  x <- correlated_rows(5000, 6, seed = 1)
  x[1:500, ] <- x[1:500, ] + 8
  expect_equal(robust_distances(x)$robust, peer(x), tolerance = 0.005)
})

test_that("both methods find a planted cluster of 30% that classical distances miss", {
  for (shape in list(c(100, 3), c(4000, 10), c(1000, 30))) {
    x <- correlated_rows(shape[1], shape[2], seed = 2)
    planted <- seq_len(0.3 * shape[1])
    x[planted, 1] <- x[planted, 1] + 15
    for (method in c("mcd", "mve")) {
      distances <- robust_distances(x, method)
      expect_true(all(distances$flagged[planted]))
      expect_lt(mean(distances$flagged[-planted]), 0.1)
      expect_lt(mean(distances$classical[planted] > attr(distances, "cutoff")), 0.3)
    }
  }
})

test_that("about alpha of clean normal rows are flagged", {
  x <- correlated_rows(20000, 4, seed = 3)
  for (method in c("mcd", "mve")) {
    expect_lt(abs(mean(robust_distances(x, method)$flagged) - 0.05), 0.006)
  }
})

test_that("units, offsets, aliased columns and discrete columns change nothing", {
  x <- correlated_rows(60, 3, seed = 4)
  expected <- robust_distances(x)
  for (unit in c(1e-160, 1e160, 1e307)) {
    expect_equal(robust_distances(x * rep(c(unit, 1, unit), each = 60)), expected)
  }
  expect_equal(robust_distances(cbind(x, 1 - rowSums(x), x[, 1], 7) + 1e6), expected,
               tolerance = 1e-6)
  frame <- data.frame(
    day = as.Date("2020-01-01") + x[, 1], pair = I(x[, 2:3]), group = gl(3, 20),
    dummy = rep(c(2, 5), 30), flag = x[, 1] > 0, id = paste0("case", 1:60)
  )
  expect_equal(robust_distances(frame), expected)
})

test_that("a random search does not depend on order, units, origins or rows that take no part", {
  withr::local_seed(1)
  samples <- list(
    correlated_rows(60, 12, seed = 1), correlated_rows(2000, 8, seed = 2),
    round(correlated_rows(100, 8, seed = 3), 1), pmax(correlated_rows(80, 6, seed = 4), -0.4)
  )
  for (x in samples) {
    rows <- sample(nrow(x))
    moved <- t(t(x[rows, sample(ncol(x))]) * exp(rnorm(ncol(x), sd = 5)) + 1e-3 * rnorm(ncol(x)))
    for (method in c("mcd", "mve")) {
      expected <- robust_distances(x, method)
      same <- function(distances, rows) {
        expect_equal(distances$robust[!is.na(distances$robust)], expected$robust[rows])
        expect_identical(attr(distances, "cutoff"), attr(expected, "cutoff"))
      }
      same(robust_distances(moved, method), rows)
      padded <- rbind(1e6, x)
      weights <- c(0, runif(nrow(x)))
      same(robust_distances(lm(weights ~ padded, weights = weights), method), seq_along(rows))
      same(robust_distances(replace(padded, 1, NA), method), seq_along(rows))
    }
  }
})

test_that("a larger share resists fewer outliers", {
  x <- correlated_rows(200, 3, seed = 9)
  x[1:60, 1] <- x[1:60, 1] + 15
  found <- function(share) mean(robust_distances(x, share = share)$flagged[1:60])
  expect_identical(found(0.7), 1)
  expect_lt(found(0.9), 0.3)
})

test_that("a gross outlier leaves the other rows' distances alone", {
  x <- correlated_rows(80, 3, seed = 5)
  expected <- robust_distances(rbind(x, 1e3))$robust[1:80]
  for (size in c(1e12, 1e40, 1e300)) {
    distances <- robust_distances(rbind(x, size, deparse.level = 0))
    expect_equal(distances$robust[1:80], expected)
    expect_true(distances$flagged[81])
    # In the limit, the outlier takes up its own direction, and the others are measured across it.
    across <- x[, 1:2] - x[, 3]
    if (size < 1e100) {
      leverages <- 1 / 80 + mahalanobis(across, colMeans(across), cov(across)) / 79
      expect_equal(distances$classical, 80 * (c(leverages, 1) - 1 / 81))
    }
  }
})

test_that("rows off an exact fit are infinitely far, or finitely for the GM estimators", {
  x <- correlated_rows(100, 3, seed = 6)
  x[1:70, 3] <- x[1:70, 1] - 2 * x[1:70, 2]
  x[1, ] <- c(20, 10, 0)
  for (method in c("mcd", "mve")) {
    expect_warning(distances <- robust_distances(x, method), "70 of the 100")
    expect_identical(which(is.infinite(distances$robust)), 71:100)
    expect_true(distances$flagged[1])
    finite <- row_distances(new_rows(list(x), 100), 1:3, method)
    expect_true(all(is.finite(finite$robust)))
    expect_identical(finite$on_plane, 70L)
  }
})

test_that("missing values give NA, and a fit's rows follow na.action and zero weights", {
  data <- airquality[c("Ozone", "Solar.R", "Wind", "Temp", "Month")]
  complete <- complete.cases(data[1:3])
  distances <- robust_distances(data[1:3])
  expect_identical(is.na(distances$flagged), !complete)
  expect_equal(distances[complete, ], robust_distances(data[complete, 1:3])[, ])

  model <- Temp ~ Ozone + Solar.R + Wind * ordered(Month)
  expect_equal(robust_distances(lm(model, data))[, ], distances[complete, ], ignore_attr = TRUE)
  data$w <- rep(c(0, 1, 2), 51)
  padded <- robust_distances(lm(model, data, weights = w, na.action = na.exclude))
  expect_identical(rownames(padded), rownames(data)[!complete | data$w > 0])
  expect_equal(na.omit(padded$robust), robust_distances(data[complete & data$w > 0, 1:3])$robust,
               ignore_attr = TRUE)
})

test_that("fits from keel() and keel_fit() give the distances of their predictors", {
  expected <- robust_distances(mtcars[c("disp", "wt")])[, ]
  expect_equal(robust_distances(keel(mpg ~ disp + factor(cyl) * wt + am, mtcars))[, ], expected)
  x <- as.matrix(mtcars[c("disp", "am", "wt")])
  expect_equal(robust_distances(keel_fit(x, mtcars$mpg))[, ], expected)
})

test_that("results repeat on any number of threads and leave the random state alone", {
  x <- correlated_rows(30000, 5, seed = 7)
  withr::local_seed(1)
  state <- .Random.seed
  on_threads <- function(n) withr::with_options(list(keel.threads = n), robust_distances(x))
  expect_identical(on_threads(1), on_threads(2))
  expect_identical(.Random.seed, state)
})

test_that("bad input gets a classed error", {
  x <- correlated_rows(20, 3, seed = 8)
  expect_error(robust_distances(letters), "`x` must be", class = "keel_error")
  expect_error(robust_distances(x, "ogk"), "`method`", class = "keel_error")
  expect_error(robust_distances(x, alpha = 1), "`alpha`", class = "keel_error")
  expect_error(robust_distances(x, share = 0.4), "`share`", class = "keel_error")
  expect_error(print(robust_distances(x), rows = 3), "`rows`", class = "keel_error")
  expect_error(robust_distances(x, seed = NA), "`seed`", class = "keel_error")
  expect_error(robust_distances(data.frame(a = 1:9, b = 1 / 0:8)), "`b`", class = "keel_error")
  expect_error(robust_distances(data.frame(x, b = paste0(1:20, ",5"))), "`b`", class = "keel_error")
  for (few in list(x[0, ], x[1:4, ], t(x), x * NA)) {
    expect_error(robust_distances(few), class = "keel_error_too_few_rows")
  }
  for (discrete in list(iris[5], mtcars[c("vs", "am")], lm(mpg ~ 1, mtcars), x[, 0])) {
    expect_error(robust_distances(discrete), class = "keel_error_no_continuous_column")
  }
  expect_error(robust_distances(outer(1:1001, 1:1001)), class = "keel_error_limit")
})

test_that("printing puts the farthest cases first", {
  expect_snapshot(print(robust_distances(stackloss[1:3]), n = 4))
})
