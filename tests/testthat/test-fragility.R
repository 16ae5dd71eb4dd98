test_that("least squares' sizes equal enumeration, with leverage, ties, weights and factors", {
  expect_no_faults(seeds(200), function(seed) {
    problem <- fragile_problem(seed, n = 9 + seed %% 3)
    model <- lm(problem$formula, problem$data, weights = w)
    term <- if (seed %% 4 == 0) names(coef(model))[1 + seed %% length(coef(model))] else "x"
    if (!anyNA(coef(model)) && abs(coef(model)[[term]]) > 1e-8 && sigma(model) > 1e-8) {
      fragility_faults(
        as_keel(model), term, ref_refitter(model, term), case_units(problem$data$w),
        level = c(0.95, 0.8)[1 + seed %% 2]
      )
    }
  })
})

test_that("an absorbed factor gives the sizes of its dummies, and its levels may be emptied", {
  expect_no_faults(seeds(25), function(seed) {
    data <- fragile_problem(seed, n = 12)$data
    data$g <- factor(c(1, 2, 2, 3, 3, 3, 4, 4, 4, 4, 2, 4))
    model <- lm(y ~ x + u + g, data, weights = w)
    fit <- keel(y ~ x + u, data, "ols", weights = w, absorb = ~g)
    fragility_faults(fit, "x", ref_refitter(model, "x"), case_units(data$w))
  })
})

test_that("clusters equal enumeration, whether they hold a factor's levels or cross them", {
  expect_no_faults(seeds(45), function(seed) {
    data <- fragile_problem(seed, n = 40)$data
    data$id <- withr::with_seed(seed, sample(letters[c(1:8, rep(1:2, 8), sample(8, 16, TRUE))]))
    data$g <- if (seed %% 3 == 0) factor(data$id) else data$g
    data$y <- data$y - 0.8 * coef(lm(y ~ x + u + g, data, weights = w))[["x"]] * data$x
    model <- lm(if (seed %% 5 == 0) y ~ x + u else y ~ x + u + g, data, weights = w)
    fit <- if (seed %% 5 %in% 1:2) keel(y ~ x + u, data, "ols", weights = w, absorb = ~g) else model
    units <- split(which(data$w > 0), data$id[data$w > 0])
    fragility_faults(as_keel(fit), "x", ref_refitter(model, "x"), units, cluster = data$id)
  })
})

test_that("every estimator equals enumeration, with free terms, factors, targets and clusters", {
  expect_no_faults(seeds(48), function(seed) {
    data <- fragile_problem(seed, n = 9)$data
    data$v <- data$x + data$u + withr::with_seed(-seed, rnorm(9))
    data$b <- rep_len(0:1, 9)
    arguments <- constants_for(c("ridge", all_methods[-1], "ridge")[1 + seed %% 8])
    layout <- c("plain", "free", "absorb", "target", "clusters")[1 + seed %% 5]
    target <- if (layout == "target") c(0, 0.5, -1, 0.2)
    fit <- do.call(keel, c(arguments, list(
      if (layout == "free") y ~ x + u + v + b else y ~ x + u + v, data, weights = data$w,
      target = target, free = if (layout == "free") ~b, absorb = if (layout == "absorb") ~b
    )))
    design <- ref_working(as.matrix(data[c("x", "u", "v")]), data$w, "unit", "free")
    free <- cbind(rep(1, 9), if (layout %in% c("free", "absorb")) data$b)
    term <- switch(layout, free = "b", plain = "(Intercept)", "x")
    functional <- design$to_original[1 + (term == "x"), ]
    functional <- if (term == "b") c(0, 1, 0, 0, 0) else append(functional, 0[ncol(free) - 1], 1)
    refit <- ref_shrunk_refitter(
      free, design$z, data$y, data$w, functional, arguments,
      (target %||% numeric(4))[-1] / diag(design$to_original)[-1]
    )
    expect_close(refit(integer())[1:2], coef(summary(fit))[term, 1:2], 1e-6)
    cluster <- if (layout == "clusters") c(1:7, 1:2)
    units <- if (is.null(cluster)) case_units(data$w) else split(1:9, cluster)
    fragility_faults(fit, term, refit, units, cluster, level = 0.7)
  })
})

test_that("so do formulas and components, with penalty factors and directions that no row shows", {
  closed <- lapply(c("ridge", "liu", "compound"), constants_for)
  cases <- c(spectral_cases(), Map(list, arguments = closed, reference = closed), list(
    list(
      arguments = list(method = "kibria_lukman", k = 0.05),
      reference = list(method = function(lambda, k, d) (lambda - 0.05) / (lambda + 0.05))
    ),
    list(
      arguments = list(method = keel_estimator(~ pmin(1, lambda / k)), k = 0.1),
      reference = list(method = function(lambda, k, d) pmin(1, lambda / 0.1))
    ),
    list(arguments = list(k = 0.02), reference = list(method = "ridge", k = 0.02))
  ))
  expect_no_faults(seeds(55), function(seed) {
    case <- cases[[1 + seed %% 11]]
    layout <- c("penalty", "absorb", "rare", "aliased", "own_alias")[1 + seed %% 5]
    data <- fragile_problem(seed, n = 9)$data
    data$b <- rep_len(0:1, 9)
    data$v <- switch(layout,
      # The compound anchor of a column with nothing left has no reference.
      rare = if (identical(case$reference$method, "compound")) 1:9 else c(0, 0, 1, numeric(6)),
      own_alias = data$x + data$u, data$x + data$u + withr::with_seed(-seed, rnorm(9))
    )
    data$z <- if (layout == "aliased") data$u - data$v else (1:9 - 4)^2
    penalties <- c(x = 1, u = 1, v = 1, z = 1) * if (layout == "penalty") c(3, 0.2, 1, 1) else 1
    fit <- keel_with(
      y ~ x + u + v + z, data, case$arguments, absorb = if (layout == "absorb") ~b,
      control = keel_control(penalty_factor = if (layout == "penalty") penalties)
    )
    design <- ref_working(as.matrix(data[names(penalties)]), data$w, "unit", "free")
    free <- cbind(rep(1, 9), if (layout == "absorb") data$b)
    functional <- c(numeric(ncol(free)), design$to_original[2, -1] / sqrt(penalties))
    refit <- ref_shrunk_refitter(
      free, sweep(design$z, 2, sqrt(penalties), "/"), data$y, data$w, functional, case$reference
    )
    expect_close(refit(integer())[1:2], coef(summary(fit))["x", 1:2], 1e-6)
    fragility_faults(fit, "x", refit, case_units(data$w), level = 0.7)
  })
})

test_that("the intercept's own constant is held, with any base", {
  problem <- random_problem(2, n = 12, p = 2, correlation = 0.3)
  problem$y <- with(problem, y - 0.8 * coef(lm(y ~ x))[[2]] * x[, 1])
  for (robust in c("none", "huber")) {
    control <- keel_control(k0 = 5, tol = 1e-13)
    fit <- keel_fit(problem$x, problem$y, k = 0.3, robust = robust, control = control)
    z <- cbind(1, scale(problem$x, scale = fit$state$scales))
    held <- if (robust == "none") rep(1, 12) else weights(fit, "robustness")
    refit <- function(rows) {
      kept <- !1:12 %in% rows
      a <- crossprod(z[kept, ])
      base <- lm.wfit(z, problem$y, held * kept)$coefficients
      c(solve(a + diag(c(5, 0.3, 0.3)), a %*% base)[2] / fit$state$scales[1], NA, 0)
    }
    faults <- fragility_faults(fit, "x1", refit, case_units(rep(1, 12)), goals = "sign")
    expect_identical(faults, character())
    expect_false(is.na(fragility(fit, "x1")$size))
  }
})

test_that("a robust fit's weights are held, and it has no other goal than the sign", {
  expect_no_faults(seeds(12), function(seed) {
    problem <- random_problem(seed, n = 10, p = 2)
    arguments <- constants_for(c("ols", "ridge", "liu")[1 + seed %% 3])
    robust <- list(robust = c("huber", "mm", "mallows", "schweppe")[1 + seed %% 4])
    fit <- suppressWarnings(do.call(keel_fit, c(list(problem$x, problem$y), robust, arguments)))
    z <- scale(problem$x, scale = fit$state$scales)
    refit <- function(rows) {
      held <- ref_held(fit, z, problem$y, 1, arguments, !seq_len(10) %in% rows)
      c(held[[2]] / fit$state$scales[1], NA, 0)
    }
    fragility_faults(fit, "x1", refit, case_units(rep(1, 10)), goals = "sign")
  })
  fit <- keel(stack.loss ~ ., stackloss, robust = "huber")
  expect_identical(fragility(fit, "Acid.Conc.")$new_std_error, NA_real_)
  expect_error(fragility(fit, goal = "significance"), "robust", class = "keel_error_unsupported")
})

test_that("a fit with more columns than rows is searched for the sign", {
  expect_no_faults(seeds(6), function(seed) {
    problem <- random_problem(seed, n = 8, p = 12, correlation = 0.3)
    arguments <- constants_for(c("ridge", "compound")[1 + seed %% 2])
    fit <- do.call(keel_fit, c(list(problem$x, problem$y), arguments))
    whole <- do.call(ref_fit, c(list(problem$x, problem$y), arguments))
    refit <- function(rows) {
      working <- do.call(ref_without, c(list(whole, c(rows, 99)), arguments))$working
      c((whole$to_original %*% working)[2], NA, 0)
    }
    expect_error(fragility(fit, 2, "opposite"), "degrees", class = "keel_error_unsupported")
    fragility_faults(fit, "x1", refit, case_units(rep(1, 8)), goals = "sign")
  })
})

test_that("a case of leverage all but 1 is deleted, and one that holds the coefficient is not", {
  data <- withr::with_seed(1, data.frame(x = rnorm(12), u = rnorm(12), e = rnorm(12)))
  data$y <- 0.3 * data$e - data$x
  data[1, c("x", "y")] <- 1e7
  found <- fragility(lm(y ~ x + u, data), "x")
  expect_identical(found$cases, list("1"))
  expect_close(found$new_estimate, coef(lm(y ~ x + u, data[-1, ]))[["x"]], 1e-6)

  data$alone <- c(0, 1, numeric(10))
  data$y <- data$e + 50 * data$alone
  found <- fragility(lm(y ~ u + alone, data), "alone")
  expect_identical(c(found$size, found$lower, found$proved), c(NA, 7L, FALSE))
})

test_that("the known answers for R's own data are found and proved", {
  found <- fragility(lm(stack.loss ~ ., stackloss), "Acid.Conc.")
  expect_true(found$proved)
  expect_setequal(found$cases[[1]], c("7", "8", "9"))
  found <- fragility(lm(Employed ~ ., longley), "Unemployed", search = "exact")
  expect_identical(c(found$size, found$lower), c(5L, 5L))
})

test_that("the known answers for the published regressions are found and proved", {
  rugged <- read_flips("ruggedness")
  row.names(rugged) <- rugged$country
  model <- lm(log(gdp) ~ africa * (rugged + diamonds + soil + tropical + coast), rugged)
  found <- fragility(model, "africa:rugged")
  expect_true(found$proved)
  expect_setequal(found$cases[[1]], c("SYC", "RWA", "LSO", "SWZ", "COM"))

  sites <- split(read_flips("microcredit"), ~site)
  found <- lapply(sites, function(site) fragility(lm(profit ~ treatment, site)))
  expect_true(all(vapply(found, `[[`, NA, "proved")))
  known <- c(mexico = 1L, india = 6L, philippines = 9L, mongolia = 15L)
  expect_identical(vapply(found, `[[`, 1L, "size")[names(known)], known)
})

test_that("units, threads, sparse columns and missing values change nothing", {
  problem <- random_problem(3, n = 3000, p = 3, correlation = 0.99)
  ask <- function(x, y, ...) fragility(keel_fit(x, y, "ols", ...), 2, "significance")
  same <- c("size", "lower", "cases")
  found <- withr::with_options(list(keel.threads = 1), ask(problem$x, problem$y))
  expect_identical(withr::with_options(list(keel.threads = 2), ask(problem$x, problem$y)), found)
  for (unit in 2^c(-500, 500)) {
    expect_identical(ask(problem$x * unit, problem$y)[same], found[same])
    expect_identical(ask(problem$x, problem$y * unit)[same], found[same])
  }

  gaps <- rbind(NA, stackloss, make.row.names = FALSE)
  row.names(gaps) <- 0:21
  found <- fragility(lm(stack.loss ~ ., stackloss))
  expect_equal(fragility(lm(stack.loss ~ ., gaps, na.action = na.exclude)), found)
  skip_if_not_installed("Matrix")
  x <- Matrix::Matrix(as.matrix(stackloss[1:3]), sparse = TRUE)
  expect_equal(fragility(keel_fit(x, stackloss$stack.loss, "ols")), found)
})

test_that("a slope that is shrunk to zero needs no deletion", {
  found <- fragility(keel(y ~ ., hald, k = Inf), "x1")
  expect_identical(c(found$size, found$lower), c(0L, 0L))
  expect_output(print(found), "zero already")
})

test_that("a search that leaves a gap reports it, and an exact one refuses", {
  problem <- random_problem(1, n = 400, p = 3, correlation = 0)
  fit <- keel_fit(problem$x, problem$y, "liu", d = 0.5)
  found <- fragility(fit, 2, search = "heuristic")
  expect_false(found$proved)
  expect_output(print(found), "may exist")
  expect_error(
    find_fragility(fit, 2, search_budget = 1e7, proof_budget = 1e7, must_prove = TRUE),
    "at least 2", class = "keel_error_limit"
  )
})

test_that("bad arguments are refused by name", {
  fit <- keel(y ~ ., cbind(hald, copy = hald$x1), "ols")
  expect_identical(fragility(fit)$term, paste0("x", 1:4))
  expect_error(fragility(fit, "copy"), "`NA` for `copy`", class = "keel_error_undefined")
  expect_error(fragility(fit, "x9"), "`term`", class = "keel_error_argument")
  expect_error(fragility(keel(y ~ 1, hald)), "no slope", class = "keel_error_argument")
  expect_error(fragility(fit, 2, "opposite", level = 1), "`level`", class = "keel_error_argument")
  expect_warning(fragility(fit, "x1", level = 0.9), "`level`", class = "keel_warning_argument")
  expect_error(fragility(keel(y ~ x1, hald[1:2, ], "ols")), class = "keel_error_undefined")
  expect_error(fragility(keel_chunked(y ~ ., list(hald))), class = "keel_error_no_rows")
})

test_that("each finding prints as a sentence", {
  model <- lm(stack.loss ~ ., stackloss)
  expect_snapshot({
    fragility(model)
    fragility(model, 3:4, "significance", level = 0.9)
    fragility(model, "Acid.Conc.", "opposite")
    fragility(lm(weight ~ Time + Diet, ChickWeight), "Diet2", cluster = ~Chick)
  })
  expect_s3_class(fragility(model)[1:2, ], "data.frame", exact = TRUE)
})

test_that("a ridge coefficient is defined at any rank, so the bound counts sets that lower it", {
  for (seed in 1:24) {
    withr::local_seed(seed)
    x <- matrix(rnorm(80), 10, dimnames = list(NULL, paste0("x", 1:8)))
    y <- x[, 1] + rnorm(10)
    k <- c(5, 0.1, 1e-9)[seed %% 3 + 1]
    method <- if (seed %% 4 == 0) "compound" else "ridge"
    refit <- function(rows) {
      kept <- setdiff(1:10, rows)
      z <- scale(x[kept, ], scale = FALSE)
      anchor <- (method == "compound") * drop(crossprod(z, y[kept])) / colSums(z^2)
      parts <- svd(z, nu = min(8, length(kept) - 1), nv = min(8, length(kept) - 1))
      values <- parts$d[seq_len(ncol(parts$u))]
      step <- values / (values^2 + k) * crossprod(parts$u, y[kept] - z %*% anchor)
      c(anchor[[1]] + sum(parts$v[1, ] * step), NA, 0)
    }
    fit <- keel_fit(x, y, method, k = k, scale = "none")
    expect_length(fragility_faults(fit, "x1", refit, case_units(rep(1, 10)), goals = "sign"), 0)
  }
})

test_that("the search finds a planted set wherever its leverage lies", {
  plant <- function(seed, place, size) {
    withr::local_seed(seed)
    x <- matrix(rnorm(8000), 1000, dimnames = list(NULL, c("x", "z", "v", paste0("u", 1:5))))
    x[, "z"] <- x[, "x"] + 0.3 * x[, "z"]
    y <- resid(lm(rnorm(1000) ~ x)) - 0.05 * x[, "x"] + 0.5 * x[, "z"]
    set <- sample(1000, size)
    sides <- if (place == "both sides") rep_len(c(-1, 1), size) else 1
    x[set, "z"] <- sides * (if (place == "near") 30 else 300) + rnorm(size)
    y[set] <- rnorm(size)
    if (place == "behind others") {
      x[cbind(sample(setdiff(1:1000, set), 60), rep_len(4:8, 60))] <- 100 * rcauchy(60)
    }
    if (place == "in no one column") {
      x[, "v"] <- 1000 * x[, "v"]
      x[, "z"] <- x[, "z"] + x[, "v"]
    }
    fit <- keel_fit(x, y, "ols")
    rest <- keel_fit(x[-set, ], y[-set], "ols")
    expect_lt(coef(fit)[["x"]] * coef(rest)[["x"]], 0)
    fit
  }
  places <- c("far", "near", "both sides", "behind others", "in no one column")
  for (i in seq_along(places)) {
    for (size in c(15, 40)) {
      found <- fragility(plant(i, places[i], size), "x", search = "heuristic")
      expect_lte(found$size, size, label = places[i])
    }
  }
})
