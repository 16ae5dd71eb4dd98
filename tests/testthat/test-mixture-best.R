quadratic <- y ~ scheffe(x1, x2, x3, x4, order = "quadratic")

# Every blend within the bounds whose first components are on a grid.
blend_grid <- function(lower, upper, steps, total = 1) {
  last <- length(lower)
  grid <- expand.grid(Map(seq, lower[-last], upper[-last], length.out = steps))
  grid[[names(lower)[last]]] <- total - rowSums(grid)
  grid[grid[[last]] >= lower[[last]] & grid[[last]] <= upper[[last]], ]
}

test_that("no blend of a fine grid is better, on rough surfaces of every order", {
  withr::local_seed(1)
  for (case in 1:48) {
    q <- 2 + case %% 3
    x <- proportions(matrix(rexp(40 * q), 40, dimnames = list(NULL, letters[1:q])), 1)
    least <- if (case %% 5 == 0) apply(x, 2, min)
    degree <- scheffe_orders[1 + case %% 4]
    fit <- keel(y ~ scheffe(., order = degree, lower = least), data.frame(x, y = rnorm(40)), "ols")
    lower <- colMeans(x) * runif(q) * (case %% 7 < 4)
    upper <- if (case %% 11 < 7) colMeans(x) + runif(q, 0, 0.4) else lower * 0 + 1
    heights <- predict(fit, blend_grid(lower, upper, c(2000, 150, 35)[q - 1]))
    for (sign in c(1, -1)) {
      best <- expect_silent(far_blend(fit, if (sign > 0) "max" else "min", lower, upper))
      blend <- unlist(best[1:q])
      expect_true(all(blend >= lower, blend <= upper, abs(sum(blend) - 1) < 1e-12))
      expect_gte(sign * best$fit, max(sign * heights) - 1e-9)
    }
  }
})

test_that("a peak inside the region is found to many digits, whatever the units", {
  x <- withr::with_seed(2, proportions(matrix(rexp(800), 100), 1))
  peak <- (1:8) / 36
  y <- -drop(sweep(x, 2, peak)^2 %*% 2^(1:8))
  for (unit in c(1e-150, 1, 1e150)) {
    blends <- 100 * x
    fit <- keel(I(unit * (y + 1000)) ~ scheffe(blends, order = "quadratic"), method = "ols")
    expect_close(far_blend(fit, lower = 0)[1:8], 100 * peak, 1e-8)
  }
})

test_that("the result is a prediction within the design's ranges", {
  data <- cbind(rbind(lubricant, c(0.5, 0.5, 0, 0, 99), NA), w = c(1:18, 0, 1))
  fits <- list(
    keel(quadratic, data, free = ~1, weights = w, na.action = na.exclude),
    keel(quadratic, lubricant, "liu", robust = "huber"),
    lm(y ~ 0 + scheffe(x1, x2, x3, x4, order = "quadratic"), lubricant)
  )
  limits <- sapply(lubricant[1:4], range)
  for (fit in fits) {
    best <- far_blend(fit, level = 0.9)
    expect_named(best, c("x1", "x2", "x3", "x4", "fit", "lwr", "upr"))
    expect_close(best[5:7], predict(fit, best, interval = "confidence", level = 0.9))
    expect_equal(best, far_blend(fit, "max", limits[1, ], limits[2, ], level = 0.9))
  }
  expect_equal(far_blend(fit, at = c(x1 = 0.1)), far_blend(fit, "max", c(x1 = 0.1), c(x1 = 0.1)))
  only <- c(0.1, 0.2, 0.6, 0.1)
  expect_identical(unname(unlist(far_blend(fit, lower = only)[1:4])), only)
})

test_that("process variables, offsets, absorbed factors and terms in the components count", {
  data <- blend_data()
  limits <- sapply(data[1:3], range)
  grid <- cbind(blend_grid(limits[1, ], limits[2, ], 120), z = -2, f = "2")
  fits <- list(
    keel(y ~ scheffe(a, b, c, order = "quadratic") * z + f, data, free = ~1),
    keel(y ~ scheffe(a, b, c) + a:b:z + I(a^3) + offset(4 * b * z) + f, data, "ols"),
    keel(y ~ scheffe(a, b, c, order = "cubic") - a:c + a:z, data, absorb = ~f, offset = 3 * c)
  )
  for (fit in fits) {
    best <- far_blend(fit, at = list(z = -2, f = "2"))
    expect_close(best[4:6], predict(fit, best, interval = "confidence"))
    expect_gte(best$fit, max(predict(fit, grid)) - 1e-9)
  }
  expect_equal(far_blend(fit), far_blend(fit, at = list(z = mean(data$z), f = data$f[1])))
  for (term in c("log(a)", "I(1 / c)", "I(a^4)")) {
    fit <- keel(reformulate(c("scheffe(a, b, c)", term), "y"), data, "ols")
    expect_error(far_blend(fit), "polynomial", class = "keel_error_unsupported")
    expect_error(far_blend(fit, lower = 0), "polynomial", class = "keel_error_unsupported")
  }
})

test_that("a target is met if any blend meets it", {
  fit <- keel(quadratic, lubricant, "ols")
  reach <- c(far_blend(fit, "min", 0, 1)$fit, far_blend(fit, "max", 0, 1)$fit)
  for (target in c(reach, reach + c(0.01, -0.01), 8, 13)) {
    expect_close(predict(fit, expect_silent(far_blend(fit, target, 0, 1))), target)
  }
  expect_equal(far_blend(fit, 11), far_blend(update(fit, data = lubricant[18:1, ]), 11))
  expect_warning(nearest <- far_blend(fit, 99), class = "keel_warning_target")
  expect_equal(nearest, far_blend(fit))
  expect_warning(nearest <- far_blend(fit, 0), class = "keel_warning_target")
  expect_equal(nearest, far_blend(fit, "min"))
})

test_that("an answer that is not certain comes with a warning", {
  aliased <- keel(y ~ scheffe(x1, x2, x3, x4, order = "cubic"), lubricant, "ols")
  expect_warning(far_blend(aliased), class = "keel_warning_undetermined")
  fit <- keel(z ~ scheffe(a, b, c, order = "cubic"), blend_data(), "ols")
  expect_warning(
    suppressWarnings(
      search_blends(list(z = fit), "max", NULL, NULL, NULL, 0.95, most = 1),
      classes = "keel_warning_extrapolation"
    ),
    "better by up to", class = "keel_warning_search"
  )
})

test_that("bad input gets a classed error", {
  fit <- keel(quadratic, lubricant)
  expect_error(best_blend(keel(y ~ ., hald)), "scheffe", class = "keel_error")
  chunked <- keel_chunked(quadratic, cut_rows(lubricant, 2))
  expect_error(best_blend(chunked), "best_blend", class = "keel_error_no_rows")
  for (goal in list("best", NA, Inf, 1:2, NULL)) {
    expect_error(best_blend(fit, goal), "`goal`", class = "keel_error")
  }
  bounds <- list(
    list(lower = c(x1 = 0.5)), list(lower = -1), list(upper = 0.1), list(lower = 0.3, upper = 1),
    list(lower = c(x9 = 0)), list(upper = 1:3), list(at = c(x3 = 0.1))
  )
  for (given in bounds) {
    expect_error(do.call(best_blend, c(list(fit), given)), class = "keel_error_mixture_bounds")
  }
  expect_error(best_blend(fit, at = c(heat = 1)), "`at`", class = "keel_error")
  expect_error(best_blend(fit, level = 95), "`level`", class = "keel_error")
})
