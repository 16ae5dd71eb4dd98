# Runs that keep a + b within 0.4, though each alone reaches that.
cornered_runs <- function() {
  runs <- expand.grid(a = 0:4 / 10, b = 0:4 / 10, c = c(0.2, 0.4, 0.6))
  runs <- runs[runs$a + runs$b < 0.41, ]
  runs$e <- pmax(0, 1 - runs$a - runs$b - runs$c)
  runs$y <- drop(as.matrix(runs) %*% c(30, 28, 10, 12)) + sin(1:45) / 5
  runs
}

test_that("no blend of a fine grid is better, under random limits", {
  withr::local_seed(1)
  grids <- Map(simplex_grid, 2:5, c(5000, 200, 40, 20))
  for (case in 1:32) {
    q <- 2 + case %% 4
    problem <- limited_problem(q, scheffe_orders[1 + case %/% 4 %% 4])
    grid <- grids[[q - 1]]
    heights <- predict(problem$fits$y, grid)[problem$meets(grid)]
    for (sign in c(1, -1)) {
      goal <- c(y = if (sign > 0) "max" else "min")
      best <- expect_silent(far_blend(problem$fits, goal, 0, 1, subject_to = problem$subject_to))
      expect_true(problem$meets(best, 1e-9) && min(best[1:q]) >= 0)
      expect_close(c(sum(best[1:q]), best$fit, best$cost), c(1, predict(problem$fits, best)))
      expect_gte(sign * best$fit, max(sign * heights, -Inf) - 1e-8)
    }
    target <- 0.99 * best$fit + 0.01 * fitted(problem$fits$y)[[1]]
    goal <- c(y = target)
    met <- expect_silent(far_blend(problem$fits, goal, 0, 1, subject_to = problem$subject_to))
    expect_true(abs(met$fit - target) < 1e-7 && problem$meets(met, 1e-9))
  }
})

test_that("the optimum under a limit is Lagrange's, with eight components in percent", {
  x <- withr::with_seed(2, 100 * proportions(matrix(rexp(800), 100), 1))
  colnames(x) <- paste0("x", 1:8)
  peak <- 100 * (1:8) / 36
  data <- data.frame(x, y = -rowSums(sweep(x, 2, peak)^2), far = rowSums((x - 12.5)^2))
  fits <- keel(cbind(y, far) ~ scheffe(., order = "quadratic"), data, "ols")
  best <- function(limits) unlist(far_blend(fits, c(y = "max"), subject_to = limits)[1:8])
  # The nearest blend to the peak on a plane, and in a ball.
  gap <- sum(peak[7:8]) - 30
  for (limits in c(~ x7 + x8 <= 30, ~ x7 + x8 == 30, ~ 30 >= x7 + x8 & 30 <= x7 + x8)) {
    expect_close(best(limits), peak + gap * rep(c(1 / 6, -1 / 2), c(6, 2)), 1e-7)
  }
  expect_close(best(~ far <= 25), 12.5 + 5 * (peak - 12.5) / sqrt(sum((peak - 12.5)^2)), 1e-7)
  expect_close(best(~ x1 + x2 + x3 + x4 + x5 + x6 + x7 + x8 <= 100), peak, 1e-7)
  expect_close(expect_silent(far_blend(fits$y, subject_to = ~ y <= -50))$fit, -50, 1e-7)
})

test_that("a limit is read, with the names of numbers, and nothing is run", {
  fit <- keel(y ~ scheffe(a, b, c, e), cornered_runs(), "ols")
  expected <- expect_silent(best_blend(fit, subject_to = ~ a + b <= 0.4))
  expect_close(expected[1:4], c(0.4, 0, 0.2, 0.4))
  most <- 40
  for (limits in c(~ (a + b) * 10^2 < most, ~ (-(c + e) / 2 <= -0.3) && (a >= 0))) {
    expect_equal(best_blend(fit, subject_to = limits), expected)
  }
  ran <- FALSE
  run <- function() ran <<- TRUE
  wrong <- list(
    ~ a <= run(), ~ a * b <= 0.1, ~ a / b <= 2, ~ a^2 <= 0.1, ~ a <= 0.1 | b <= 0.1, ~a, ~ a != 0.1,
    ~ a <= nowhere, ~ a <= letters, ~ most <= 50, ~ y == 15, ~ a <= 1 / 0, ~ a <= NA, y ~ a <= 0.1,
    "a <= 0.1"
  )
  for (limits in wrong) {
    expect_error(best_blend(fit, subject_to = limits), class = "keel_error_mixture_limits")
  }
  expect_false(ran)
  unmet <- function(limits, text) {
    expect_error(best_blend(fit, subject_to = limits), text, class = "keel_error_infeasible")
  }
  unmet(~ a <= 0.3 & y >= 99, "None meets `y >= 99`")
  unmet(~ a + b <= 0.1 & y >= 20, "together")
  fits <- update(fit, cbind(y, cost = a + c) ~ .)
  expect_error(best_blend(fits), "c(y = \"max\")", fixed = TRUE, class = "keel_error")
})

test_that("a blend with more leverage than any run is called an extrapolation", {
  runs <- cornered_runs()
  model <- lm(y ~ 0 + a + b + c + e, runs)
  for (method in c("ols", "ridge")) {
    fit <- keel(y ~ scheffe(a, b, c, e), runs, method, free = ~1)
    leverage <- predict(model, far_blend(fit), se.fit = TRUE, scale = 1)$se.fit^2
    expect_warning(
      best_blend(fit), paste(short_number(leverage / max(hatvalues(model))), "times"),
      class = "keel_warning_extrapolation"
    )
    expect_silent(best_blend(fit, subject_to = ~ a + b <= 0.4))
  }
})

test_that("the result holds the settings, so that it can be predicted", {
  data <- transform(blend_data(), heat = exp(z), line = as.integer(f))
  fits <- list(
    keel(y ~ scheffe(a, b, c) * heat + I(heat^2) + f, data, "ols"),
    keel(y ~ scheffe(a, b, c) + poly(heat, 2) + factor(line), data, free = ~1, vcov = "HC2"),
    keel(y ~ scheffe(a, b, c) + log(heat), data, absorb = ~line)
  )
  for (fit in fits) {
    best <- far_blend(fit)
    expect_equal(best$heat, mean(data$heat))
    expect_close(predict(fit, best, interval = "confidence"), best[4:6])
    expect_identical(far_blend(fit, at = c(heat = 2))$heat, 2)
  }
  expect_error(best_blend(fit, subject_to = ~ heat <= 2), "`at`", class = "keel_error")
})

test_that("the ternary plot shades what the limits rule out", {
  withr::local_pdf(NULL)
  problem <- withr::with_seed(4, limited_problem(3, "quadratic"))
  grid <- plot_ternary(problem$fits, subject_to = problem$subject_to)
  expect_identical(grid$allowed, unname(problem$meets(grid)))
  expect_true(any(grid$allowed) && !all(grid$allowed))
  expect_equal(plot_ternary(problem$fits, response = "cost"), plot_ternary(problem$fits$cost))
  expect_error(plot_ternary(problem$fits), class = "keel_error_several_responses")
})
