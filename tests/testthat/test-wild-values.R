# A missing-value code of any size in one case: every diagnostic has the fit without that case, and
# a robust fit is the same at every size.

# KEEL_WILD_SEED gives other data.
seed <- 1000 * as.integer(Sys.getenv("KEEL_WILD_SEED", "0"))
on_least_squares <- grep("huber", names(wild_kinds), value = TRUE, invert = TRUE)

test_that("deleting the wild case gives the fit without it, by every route", {
  check <- function(problem, cell) {
    fit <- problem$fit
    rest <- problem$without(1)
    change <- coef(fit)[c("x", "u")] - rest$slopes
    is_change <- function(ours) {
      is_near(ours[c("x", "u")], change, size = abs(change) + 1e-4 * abs(rest$slopes))
    }
    measures <- case_influence(fit)
    first <- as.numeric(1:12 == 1)
    dropped <- restriction_influence(fit, drop = first)
    clusters <- cluster_influence(fit, 1:12)
    group <- group_influence(fit, sets = 1)
    distance <- wild_distance(problem, 1) / (fit$rank * sigma(fit)^2)
    failing(
      dfbeta = is_change(dfbeta(fit)[1, ]),
      dropped = is_change(dropped$change),
      kept = is_change(restriction_influence(fit, keep = diag(12)[, -1])$change),
      cluster = is_change(attr(clusters, "changes")[1, ]),
      cooks_d = fit$robust != "none" || is_near(measures$cooks_d[1], distance),
      others = is_near(c(dropped$cooks_d, clusters$cooks_d[1], group$cooks_d), measures$cooks_d[1]),
      rank = !group$drops_rank,
      sigma = fit$robust != "none" || is_near(influence(fit)$sigma[[1]], rest$sigma, 1e-4),
      finite = all(is.finite(unlist(measures[1, c("rstandard", "rstudent", "dffits")])))
    )
  }
  expect_equal(wild_faults(check, seed = seed), character())
})

test_that("every kind of deletion studentises the wild case against the others", {
  check <- function(problem, cell) {
    fit <- problem$fit
    data <- model.frame(fit)
    new <- predict(lm(formula(fit), data[-1, ]), data[1, ], se.fit = TRUE)
    expected <- (data$y[1] - new$fit) / sqrt(new$se.fit^2 + new$residual.scale^2)
    exact <- case_influence(fit)[1, ]
    agrees <- function(deletion) {
      own <- case_influence(fit, deletion)[1, ]
      is_near(own$rstudent, expected) && is_near(own$cooks_d, exact$cooks_d)
    }
    failing(vapply(c("exact", "approximate", "refit"), agrees, NA))
  }
  expect_equal(wild_faults(check, c("ols", "dummies"), seed = seed), character())

  check <- function(problem, cell) {
    fit <- problem$fit
    rest <- suppressWarnings(update(fit, subset = -1))
    failing(
      refit = is_near(dfbeta(fit, "refit")[1, ], coef(fit) - coef(rest)),
      approximate = is.finite(cooks.distance(fit, "approximate")[[1]])
    )
  }
  expect_equal(wild_faults(check, c("ridge", "free", "liu"), seed = seed), character())
})

test_that("the sets that group_influence() proves are those of enumeration", {
  check <- function(problem, cell) {
    found <- group_influence(problem$fit, 2, top = 28, search = "exact")
    top <- group_influence(problem$fit, 2, top = 2, search = "exact")
    own <- vapply(found$cases, function(set) wild_distance(problem, as.integer(set)), 1)
    # From about 1e12, a code that is alone in its level costs a fit to those rows its column.
    loses_column <- function(set) {
      rest <- problem$data[-as.integer(set), ]
      suppressWarnings(keel(y ~ x + u, rest, "ols", absorb = ~g)$rank) < problem$fit$rank
    }
    lost <- is.nan(own)
    unexplained <- found$drops_rank & !lost
    lost[unexplained] <- cell$code >= 1e12 & vapply(found$cases[unexplained], loses_column, NA)
    ranked <- !is.nan(own) & (!lost | problem$fit$method != "ols")
    failing(
      undefined = identical(is.nan(found$cooks_d), !ranked) && length(unique(found$cases)) == 28,
      rank = identical(found$drops_rank, lost),
      distances = is_near(
        found$cooks_d[ranked] * problem$fit$rank * sigma(problem$fit)^2, own[ranked], 1e-4
      ),
      top = is_near(top$cooks_d, found$cooks_d[1:2])
    )
  }
  expect_equal(wild_faults(check, on_least_squares, seed = seed, n = 8), character())
  expect_equal(wild_faults(check, c("ols", "liu"), seed = seed, n = 8, wild = 1:2), character())
})

# Against enumeration of the sets of up to three `units`.
wild_fragility <- function(problem, term, units, cluster = NULL) {
  refit <- function(rows) {
    rest <- problem$without(rows)
    if (!is.null(rest)) c(rest$slopes[[term]], rest$errors[[term]], rest$df)
  }
  # A slope of 1e-24 must not be taken for zero.
  relative <- function(fit) if (!is.null(fit)) fit / c(abs(fit[1]), abs(fit[1]), 1)
  whole <- relative(refit(integer()))
  reaches <- function(rows) ref_reaches(whole, relative(refit(rows)))
  by_size <- sapply(1:3, function(size) {
    rowSums(combn(length(units), size, function(set) reaches(unlist(units[set])))) > 0
  })
  has_tests <- problem$fit$method == "ols" && problem$fit$robust == "none"
  goals <- c("sign", "significance", "opposite")[c(TRUE, has_tests, has_tests)]
  unlist(Map(goals, seq_along(goals), f = function(goal, at) {
    found <- fragility(problem$fit, term, goal, cluster = cluster)
    rows <- unlist(units[as.integer(found$cases[[1]])])
    fewest <- c(which(by_size[at, ]), 4)[1]
    faults <- failing(
      lower = min(found$lower, 4) == fewest,
      size = min(found$size, 4, na.rm = TRUE) == fewest,
      set = is.na(found$size) || reaches(rows)[[goal]],
      estimate = is.na(found$size) || is_near(found$new_estimate, refit(rows)[1], 1e-3)
    )
    sprintf("%s %s %s", term, goal, faults)
  }))
}

test_that("fragility()'s bound and proof hold beside a wild value", {
  check <- function(problem, cell) {
    unlist(lapply(c("x", "u"), wild_fragility, problem = problem, units = as.list(1:10)))
  }
  kinds <- setdiff(names(wild_kinds), c("dummies", "absorbed", "absorbed_ridge"))
  expect_equal(wild_faults(check, kinds, 10^c(4, 8, 12), seed, n = 10), character())
  expect_equal(wild_faults(check, "ols", seed = seed, n = 10, wild = 1:2), character())
})

test_that("a shrunk fit's test without the wild case holds the full fit's allowance for bias", {
  check <- function(problem, cell) {
    data <- problem$data
    design <- ref_working(as.matrix(data[c("x", "u")]), problem$prior, "unit", "free")
    refit <- ref_shrunk_refitter(
      matrix(1, 9), design$z, data$y, problem$prior, design$to_original[3, ],
      wild_kinds[[cell$kind]]
    )
    fragility_faults(problem$fit, "u", refit, case_units(problem$prior), level = 0.7)
  }
  # The reference solves the normal equations, which rules out larger codes.
  faults <- wild_faults(check, c("ridge", "liu", "compound"), c(2e3, 3e3), seed, n = 9)
  expect_equal(faults, character())
})

test_that("it holds for clusters, and with a factor", {
  cluster <- rep(1:8, each = 3)
  check <- function(problem, cell) {
    unlist(lapply(c("x", "u"), wild_fragility, problem = problem, split(1:24, cluster), cluster))
  }
  kinds <- c("ols", "dummies", "absorbed", "absorbed_ridge", "liu")
  expect_equal(wild_faults(check, kinds, 10^c(3, 7, 12), seed, n = 24), character())
})

test_that("a wild value also leaves the fit when the rest of its level is deleted", {
  # From about 1e12, a fit to the remaining rows itself loses the column.
  in_pairs <- function(problem, cell) {
    fit <- problem$fit
    rest <- problem$without(6)$slopes
    change <- coef(fit)[c("x", "u")] - rest
    is_change <- function(ours) is_near(ours[c("x", "u")], change, 1e-4, abs(change) + abs(rest))
    failing(
      dfbeta = is_change(dfbeta(fit)[6, ]),
      cluster = is_change(attr(cluster_influence(fit, 1:10), "changes")[6, ]),
      dropped = is_change(restriction_influence(fit, drop = as.numeric(1:10 == 6))$change),
      rank = !group_influence(fit, sets = 6)$drops_rank
    )
  }
  in_threes <- function(problem, cell) {
    unlist(lapply(c("x", "u"), wild_fragility, problem = problem, units = as.list(1:9)))
  }
  kinds <- c("dummies", "absorbed", "absorbed_ridge")
  codes <- 10^c(3, 7, 11)
  expect_equal(wild_faults(in_pairs, kinds, codes, seed, n = 10, levels = 5), character())
  expect_equal(wild_faults(in_threes, kinds, codes, seed, n = 9), character())
})

test_that("a cluster with a wild value and its own dummy loses only that dummy", {
  for (code in 10^c(3, 6, 9, 12)) {
    data <- wild_data(seed + 1, code, "x", n = 18, wild = 2)
    clusters <- cluster_influence(lm(y ~ x + u + g, data), ~g)
    rest <- coef(lm(y ~ x + u + g, data, g != 2))
    expect_equal(coef(clusters)[2, names(rest)], rest, tolerance = 1e-7)
    expect_true(is.na(coef(clusters)[2, "g2"]))
    absorbed <- cluster_influence(keel(y ~ x + u, data, "ols", absorb = ~g), ~g)
    expect_equal(coef(absorbed)[2, ], rest[c("x", "u")], tolerance = 1e-7)
    expect_equal(clusters$cooks_d, absorbed$cooks_d, tolerance = 1e-5)
  }
})

test_that("a true loss of rank is still one, beside a wild value", {
  data <- transform(wild_data(1, 1e9, "x"), other = 1:12 == 2)
  fit <- keel(y ~ x + u + other, data, "ols")
  expect_equal(which(is.nan(cooks.distance(fit))), c(`2` = 2))
  expect_equal(group_influence(fit, sets = list(1, 1:2, 2:3))$drops_rank, c(FALSE, TRUE, TRUE))
  expect_error(restriction_influence(fit, drop = diag(12)[, 1:2]), class = "keel_error_rank")
})

test_that("diagnose() names the wild case, and does not say that it alone determines a slope", {
  for (n in c(60, 1500)) {
    for (cell in list(list(1e4, "x"), list(1e12, "x"), list(1e12, "y"))) {
      found <- diagnose(lm(y ~ x + u, wild_data(1, cell[[1]], cell[[2]], n, wild = 7)))
      expect_match(found$finding[found$check == "cases"], "do not predict case 7. Deleting it")
      expect_no_match(found$finding, "Nothing but|NaN|lowers the rank")
    }
  }
})

test_that("large data take the same route", {
  data <- wild_data(1, 1e10, "x", n = 30000)
  data$z <- withr::with_seed(1, matrix(rnorm(30000 * 10), 30000))
  fit <- keel(y ~ x + u + z, data, "ols")
  expect_equal(coef(fit) - dfbeta(fit)[1, ], coef(lm(y ~ x + u + z, data[-1, ])), tolerance = 1e-8)
  found <- group_influence(fit, 2, 3)
  expect_true(attr(found, "exact"))
  expect_true(all(vapply(found$cases, `[`, "", 1) == "1"))
})

test_that("once a robust base has rejected a case, it does not matter how wild its value is", {
  # Huber's estimator resists a wild response alone.
  cells <- expand.grid(
    robust = c("huber", "mallows", "schweppe", "mm"), column = c("x", "y"),
    method = c("ols", "ridge", "liu"), stringsAsFactors = FALSE
  )
  cells <- cells[cells$robust != "huber" | cells$column == "y", ]
  for (i in seq_len(nrow(cells))) {
    cell <- cells[i, ]
    others <- sapply(10^c(3, 6, 9, 12), function(code) {
      data <- wild_data(seed + i, code, cell$column, n = 40)
      fitted(suppressWarnings(keel(y ~ x + u, data, cell$method, robust = cell$robust)))[-1]
    })
    expect_lt(max(abs(others - others[, 1])), 0.7 / 10, label = paste(cell, collapse = " "))
  }
})
