run_advice <- function(found, i = 1L, env = parent.frame()) eval(str2lang(found$advice[[i]]), env)

test_that("the first problem is the cause, and its advice mends it", {
  withr::local_seed(1)
  causes <- c(known_causes, other_causes)
  found <- sapply(causes, function(cause) try_cause(faulty_model(cause, 120), cause$check))
  expect_gte(mean(found["named", ]), 0.9)
  expect_gte(mean(found["mended", ], na.rm = TRUE), 0.9)
  expect_gte(sum(!is.na(found["mended", ])), 20)
})

test_that("many rows raise no warning of R's own, and a slight fault is no problem", {
  withr::local_seed(2)
  for (cause in known_causes[c("wrong_values", "far_clump")]) {
    expect_no_warning(found <- diagnose(faulty_model(cause, 3000)))
    expect_identical(problem_kinds(found), "outliers")
  }
  slight <- new_cause("none", y <- signal() + (a - 5)^2 / 30 + exp(b / 10) * rnorm(n))
  found <- diagnose(faulty_model(slight, 5000))
  expect_identical(problem_kinds(found), character())
  expect_setequal(found$check[found$severity == "note"][1:2], c("form", "spread"))
})

test_that("what a finding says of the conclusions is what its advice gives", {
  model <- lm(weight ~ Time + Diet, ChickWeight)
  found <- diagnose(model)
  expect_identical(found$check[1:2], c("dependence", "form"))
  expect_identical(found$advice[1], "as_keel(model, cluster = ~ Chick)")
  p <- coef(summary(run_advice(found)))["Diet2", "Pr(>|t|)"]
  expect_match(found$finding[1], paste0("`Diet2` is no longer .* under 0.001 to ", signif(p, 2)))
  both <- run_advice(found, 2L)
  expect_equal(
    vcov(both), vcov(keel(log(weight) ~ Time + Diet, ChickWeight, "ols", cluster = ~Chick))
  )
  expect_identical(problem_kinds(diagnose(both)), character())

  withr::local_seed(3)
  data <- sound_records(200)
  data$y <- data$y + (data$a - 5)^2 / 4
  found <- diagnose(lm(y ~ a + b + c, data))
  curved <- lm(y ~ a + b + c + I(a^2), data)
  expect_equal(coef(run_advice(found)), coef(curved))
  slopes <- coef(curved)[["a"]] + 2 * coef(curved)[["I(a^2)"]] * sort(data$a)[c(20, 180)]
  expect_match(found$finding[1], paste(signif(slopes, 2), collapse = " to "), fixed = TRUE)
  gain <- 1 - sqrt(deviance(curved) / deviance(lm(y ~ a + b + c, data)))
  expect_match(found$finding[1], paste0("by ", signif(100 * gain, 2), "%"))
})

test_that("dependence says where it looked, and takes groups and times that are named", {
  withr::local_seed(4)
  data <- sound_records(200)
  looked <- function(...) with(diagnose(...), finding[check == "dependence"])
  expect_match(looked(lm(y ~ a, data)), "within `site` and `shift`, or along `week`")
  expect_match(looked(lm(y ~ a + b + c, data[order(data$y), -6])), "sorted by the response")

  data$y <- data$y + 2 * rnorm(10)[data$site]
  x <- as.matrix(data[1:3])
  fit <- keel_fit(x, data$y, "ols")
  expect_match(looked(fit), "could not be sought")
  found <- diagnose(fit, cluster = data$site)
  expect_identical(found$advice[1], "as_keel(fit, cluster = data$site)")
  expect_identical(problem_kinds(diagnose(run_advice(found))), character())

  data$y <- data$a + autoregression(200, 0.8)
  data <- transform(data, stamp = week / 7, week = NULL)[sample(200), ]
  model <- lm(y ~ a, data)
  expect_identical(problem_kinds(diagnose(model)), character())
  expect_identical(diagnose(model, time = ~stamp)$advice[1], "as_keel(model, time = ~ stamp)")
  expect_error(diagnose(model, cluster = ~nowhere), "`cluster`", class = "keel_error")
  expect_error(diagnose(model, time = 1:3), "`time`", class = "keel_error")
  expect_error(
    diagnose(keel_chunked(y ~ a, list(data)), cluster = ~site), class = "keel_error_no_rows"
  )
})

test_that("groups that bias a slope are absorbed, two ways are clustered, and a few are a term", {
  withr::local_seed(5)
  model <- faulty_model(other_causes$biased_sites, 400)
  found <- diagnose(model)
  expect_match(found$advice[1], "absorb = ~ site, cluster = ~ site")
  expect_match(found$finding[1], paste(signif(coef(run_advice(found))[["b"]], 3)), fixed = TRUE)

  panel <- expand.grid(year = 1991:2020, firm = paste0("f", 1:30))
  shocks <- function() rnorm(30)[panel$firm] + rnorm(30)[panel$year - 1990]
  panel$x <- shocks() + rnorm(900)
  panel$z <- rnorm(30)[panel$year - 1990]
  panel$y <- panel$x + shocks() + rnorm(900)
  expect_match(diagnose(lm(y ~ x + z, panel))$advice[1], "cluster = ~ (firm . year|year . firm)")

  found <- diagnose(lm(Sepal.Width ~ Sepal.Length, iris))
  expect_match(found$advice[1], ". ~ . + Species", fixed = TRUE)
})

test_that("the form is mended in every kind of fit", {
  withr::local_seed(6)
  data <- transform(sound_records(100), y = y + 0.6 * a * b, w = c(0, runif(99, 0.8, 1.2)))
  gaps <- transform(data, c = replace(c, 2:3, NA))
  x <- as.matrix(data[1:3])
  fits <- list(
    lm(y ~ a + b + c, gaps, weights = w, subset = a > 1.2, na.action = na.exclude),
    keel(y ~ a + b + c, data, absorb = ~ site + shift), keel(y ~ a + b + c, data, robust = "mm"),
    keel(y ~ a + b + c, data, "liu", free = ~a, cluster = ~site), lm(y ~ x, data),
    keel_fit(data[1:3], data$y), keel_fit(x, data$y, "ols")
  )
  if (requireNamespace("Matrix", quietly = TRUE)) {
    sparse <- Matrix::Matrix(x, sparse = TRUE)
    fits <- c(fits, list(keel_fit(sparse, data$y, "ols")))
  }
  for (fit in fits) {
    found <- diagnose(fit)
    expect_identical(found$check[1], "form")
    expect_equal(unname(utils::tail(coef(run_advice(found)), 1)), 0.6, tolerance = 0.25)
  }
})

test_that("cases are left out by their places in the data, whatever else was left out", {
  withr::local_seed(7)
  data <- sound_records(80)
  data$a[3] <- NA
  data$y[c(20, 50)] <- 90
  fit <- keel(y ~ a + b + c, data, "ols", absorb = ~shift, subset = week > 1)
  found <- diagnose(fit)
  expect_match(found$finding[1], "cases 20 and 50")
  expect_identical(setdiff(case.names(fit), case.names(run_advice(found))), c("20", "50"))
})

test_that("the printout fits a screen, and each problem has a panel", {
  withr::local_seed(8)
  withr::local_options(width = 80)
  withr::local_pdf(NULL)
  chicks <- transform(as.data.frame(ChickWeight), weight = replace(weight, 200, 620))
  found <- diagnose(lm(weight ~ Time + Diet, chicks))
  expect_identical(problem_kinds(found), c("dependence", "form", "outliers"))
  expect_lte(length(capture.output(found)), 24)
  drawn <- plot(found)
  expect_identical(unique(drawn$check), found$check[1:3])
  expect_identical(sum(drawn$flagged), 1L)
  expect_identical(graphics::par("mfrow"), c(1L, 1L))
  expect_equal(plot(found, "form")$y, unname(residuals(lm(weight ~ Time + Diet, chicks))))
  expect_error(plot(found, "spread"), "`which`", class = "keel_error")
  expect_identical(unique(plot(diagnose(lm(y1 ~ x1, anscombe)))$check), "residuals")
  expect_error(plot(diagnose(keel_chunked(mpg ~ wt, list(mtcars)))), "chunks", class = "keel_error")
  others <- list(
    lm(y ~ ., hald), keel(y ~ ., hald, k = 5), keel_chunked(y ~ ., list(hald), method = "ols"),
    lm(y4 ~ x4, anscombe), lm(mpg ~ wt + I(2 * wt), mtcars), lm(y ~ ., hald[1:5, ]),
    faulty_model(other_causes$noisy_shift, 200), faulty_model(known_causes$drift, 200)
  )
  for (fit in others) {
    each <- diagnose(fit)
    expect_identical(unique(plot(each)$check), each$check[each$severity == "problem"])
  }
  skip_if_not_installed("ggplot2", "3.4.0")
  built <- ggplot2::ggplot_build(ggplot2::autoplot(found))
  expect_identical(nrow(built$layout$layout), 3L)
})
