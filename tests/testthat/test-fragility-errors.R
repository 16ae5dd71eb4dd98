test_that("under HC2, sizes equal enumeration, with leverage, ties, weights and factors", {
  expect_no_faults(seeds(24), function(seed) {
    problem <- fragile_problem(seed, n = 9)
    model <- lm(problem$formula, problem$data, weights = w)
    refit <- ref_cr2_refitter(model, "x", 1:9)
    if (!anyNA(coef(model)) && isTRUE(min(abs(refit(integer()))) > 1e-8)) {
      fit <- as_keel(model, vcov = "HC2")
      fragility_faults(fit, "x", refit, case_units(problem$data$w), level = 0.7)
    }
  })
})

test_that("under CR2 they do, whether cases, the clusters or other groups are deleted", {
  expect_no_faults(seeds(27), function(seed) {
    deleted <- c("cases", "clusters", "others")[1 + seed %% 3]
    layout <- c("plain", "dummies", "absorbed")[1 + seed %/% 3 %% 3]
    n <- if (deleted == "cases") 10 else 40
    data <- fragile_problem(seed, n)$data
    data$id <- withr::with_seed(seed, sample(rep_len(c(1:7, 1, 1, 2), n)))
    data$other <- withr::with_seed(-seed, sample(rep_len(1:7, n)))
    if (seed %% 2 == 0 && n > 10) data$g <- factor(data$id)
    data$y <- data$y - 0.6 * coef(lm(y ~ x + u + g, data, weights = w))[["x"]] * data$x
    model <- lm(if (layout == "plain") y ~ x + u else y ~ x + u + g, data, weights = w)
    fit <- as_keel(model, cluster = data$id)
    if (layout == "absorbed") {
      fit <- keel(y ~ x + u, data, "ols", weights = w, absorb = ~g, cluster = ~id)
    }
    cluster <- switch(deleted, clusters = data$id, others = data$other)
    units <- split(which(data$w > 0), (cluster %||% seq_len(n))[data$w > 0])
    refit <- ref_cr2_refitter(model, "x", data$id)
    if (!anyNA(refit(integer()))) fragility_faults(fit, "x", refit, units, cluster, level = 0.7)
  })
})

test_that("every other type gives the test of a fit to the remaining rows", {
  types <- list(
    list(vcov = "HC0"), list(vcov = "HC1"), list(vcov = "HC3"), list(vcov = "CR0", cluster = ~id),
    list(vcov = "CR1", cluster = ~id), list(vcov = "CR3", cluster = ~id), list(time = ~t),
    list(vcov = "CR1", cluster = ~ id + year), list(cluster = ~ id + year)
  )
  expect_no_faults(seeds(27), function(seed) {
    data <- fragile_problem(seed, n = 42)$data
    data[c("id", "year", "t")] <- list(rep(1:7, each = 6), rep(1:6, 7), rep(1:21, each = 2))
    data$y <- data$y - 0.6 * coef(lm(y ~ x + u, data))[["x"]] * data$x
    absorb <- list(NULL, ~id, ~ id + year)[[1 + (seed - 1) %/% 9 %% 3]]
    arguments <- c(types[[1 + seed %% 9]], list(y ~ x + u, method = "ols", absorb = absorb))
    fit_to <- function(data) do.call(keel, c(arguments, list(data = data, weights = data$w)))
    cluster <- if (seed %% 2 == 0) data$id else data$year
    units <- split(which(data$w > 0), cluster[data$w > 0])
    refit <- remembered(ref_summary_refitter(fit_to, data, "x"))
    fragility_faults(fit_to(data), "x", refit, units, cluster, level = 0.7)
  })
})

test_that("the bounds rule out no size that enumeration reaches, where they are of use", {
  bounded <- 0
  expect_no_faults(seeds(6), function(seed) {
    withr::local_seed(seed)
    data <- data.frame(x = rnorm(160), u = rnorm(160), id = rep(1:20, 8))
    data$y <- resid(lm(rnorm(160) ~ x + u, data)) + c(0.26, 0.08)[1 + seed %% 2] * data$x
    fit_to <- function(data) keel(y ~ x + u, data, "ols", vcov = type, cluster = clusters)
    type <- c("CR2", "CR1", "HC2")[1 + seed %% 3]
    clusters <- if (type != "HC2") ~id
    quick <- fragility(fit_to(data), "x", "significance", cluster = ~id, search = "heuristic")
    found <- fragility(fit_to(data), "x", "significance", cluster = ~id)
    bounded <<- bounded + (quick$lower > 1)
    refit <- ref_summary_refitter(fit_to, data, "x")
    whole <- refit(integer())
    reaches <- function(set) ref_reaches(whole, refit(which(data$id %in% set)))[["significance"]]
    smaller <- seq_len(min(2, found$lower - 1))
    holds <- c(
      lower = !any(unlist(lapply(smaller, function(size) combn(20, size, reaches)))),
      bound = quick$lower <= found$size, set = reaches(found$cases[[1]])
    )
    names(holds)[!holds]
  })
  expect_gt(bounded, 1)
})

test_that("a shrunk fit's test is the unshrunk one, and its error is the total one", {
  data <- transform(ChickWeight, square = Time^2)
  fit <- keel(weight ~ Time + square + Diet, data, k = 0.1, scale = "none", cluster = ~Chick)
  ask <- function(fit) fragility(fit, "Diet3", "significance", cluster = ~Chick)
  found <- ask(fit)
  expect_identical(found$size, ask(update(fit, method = "ols"))$size)
  expect_true(found$confirmed)
  other <- update(fit, method = "two_parameter", k = 20, d = 0.5)
  for (shrunk in list(update(fit, k = 20), other)) {
    found <- ask(shrunk)
    rest <- update(shrunk, data = data[!data$Chick %in% found$cases[[1]], ])
    expect_close(found$new_estimate, coef(rest)[["Diet3"]], 1e-8)
    # Only the allowance for bias is held, and it adds to the sampling error.
    expect_gt(found$new_std_error, sqrt(vcov(rest, "sampling")["Diet3", "Diet3"]))
    expect_close(found$new_std_error, sqrt(vcov(rest)["Diet3", "Diet3"]), 0.2)
  }
})

test_that("the search finds a set that holds up a test, wherever its leverage lies", {
  plant <- function(seed, place, size) {
    withr::local_seed(seed)
    data <- data.frame(x = rnorm(3000), z = rnorm(3000), v = rnorm(3000), id = rep(1:300, 10))
    data$z <- data$x + 0.3 * data$z
    set <- sample(3000, size)
    data$y <- 0
    data$y[-set] <- resid(lm(rnorm(3000 - size) ~ x + z + v, data[-set, ]))
    if (place == "another column") {
      data$y <- data$y + 0.5 * data$z
      data$z[set] <- 300 + rnorm(size)
      data$y[set] <- rnorm(size)
    } else if (place == "its own column") {
      data[set, c("x", "z", "y")] <- cbind(30 + rnorm(size), 0, 15 + rnorm(size))
    } else {
      data[set, c("x", "z", "y")] <- cbind(0.7, 0, 300 / size * (1 + rnorm(size) / 20))
    }
    list(data = data, set = set)
  }
  places <- c("another column", "its own column", "nowhere")
  for (i in seq_along(places)) {
    for (size in c(5, 40)) {
      planted <- plant(i, places[i], size)
      errors <- if (size == 5) list(vcov = "HC1") else list(cluster = ~id)
      fit_to <- function(data) do.call(keel, c(list(y ~ x + z + v, data, "ols"), errors))
      p <- function(data) coef(summary(fit_to(data)))["x", 4]
      expect_true(p(planted$data) < 0.05 && p(planted$data[-planted$set, ]) > 0.05)
      found <- fragility(fit_to(planted$data), "x", "significance", search = "heuristic")
      expect_lte(found$size, size, label = places[i])
      expect_true(found$confirmed)
    }
  }
})

test_that("a sandwich's search is the same beside a wild value, and for any units or threads", {
  data <- fragile_problem(4, n = 10)$data
  data$u[1] <- 99999999
  fit_to <- function(data) keel(y ~ x + u, data, "ols", vcov = "HC1")
  refit <- remembered(ref_summary_refitter(fit_to, data, "x"))
  expect_length(fragility_faults(fit_to(data), "x", refit, case_units(rep(1, 10))), 0)

  ask <- function(unit) {
    fit <- keel(I(unit * sr) ~ pop15 + ddpi, LifeCycleSavings, "ols", vcov = "HC2")
    fragility(fit, "pop15", "significance")[c("size", "lower", "cases")]
  }
  found <- withr::with_options(list(keel.threads = 1), ask(1))
  expect_identical(withr::with_options(list(keel.threads = 2), ask(2^500)), found)
  expect_identical(ask(2^-500), found)
})

test_that("a coefficient with no test is left out, or refused by name", {
  fit <- keel(mpg ~ wt + factor(carb), mtcars, "ols", vcov = "HC2")
  found <- fragility(fit, goal = "significance", search = "heuristic")
  expect_identical(found$term, c("wt", paste0("factor(carb)", 2:4)))
  expect_error(fragility(fit, 7, "opposite"), "carb\\)8", class = "keel_error_undefined")
})

test_that("the sentence names the test, and says when it is not clustered", {
  model <- lm(weight ~ Time + Diet, ChickWeight)
  expect_snapshot({
    fragility(model, "Diet2", "significance", cluster = ~Chick)
    fragility(as_keel(model, cluster = ~Chick), "Diet3", "significance", cluster = ~Chick)
  })
})
