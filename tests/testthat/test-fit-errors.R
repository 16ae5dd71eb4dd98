ols <- function(...) keel(..., method = "ols")

expect_within <- function(found, expected, share) {
  expect_lt(max(abs(found / expected - 1)), share)
}

# Degrees of freedom are right to 1%, or are over 1,000 if the true ones are.
expect_df <- function(found, expected) {
  expect_true(all(abs(found / expected - 1) < 0.01 | pmin(found, expected) > 1000))
}

test_that("every type equals its formula, with weights, zero weights and any size of cluster", {
  for (clusters in c(5, 40)) {
    d <- clustered_data(clusters = clusters)
    d$w[c(3, which(d$g == 2))] <- 0
    fit <- keel(y ~ x + u + f, d, "ols", weights = w)
    x <- model.matrix(~ x + u + f, d)
    for (type in all_error_types) {
      own <- errors_fit(fit, type, ways_for(type, d$g))
      reference <- ref_errors(x, d$y, type, cluster_for(type, d$g), d$w)
      for (kind in c("unshrunk", "sampling", "total")) {
        expect_equal(errors_vcov(own, kind), reference$vcov, tolerance = 1e-10)
      }
      expect_equal(errors_se(own), sqrt(diag(reference$vcov)), tolerance = 1e-10)
      count <- length(unique(d$g[d$w > 0]))
      df <- switch(
        type, HC2 = , CR2 = ref_coefficient_df(reference), HAC = max(1, floor(0.4 * count^(2 / 3))),
        if (startsWith(type, "HC")) df.residual(fit) else count - 1
      )
      expect_equal(errors_df(own), rep_len(df, 5), tolerance = 1e-10)
    }
  }
})

test_that("contrasts, predictions and joint tests equal their formulas", {
  d <- clustered_data(clusters = 14)
  fit <- keel(y ~ x + u + f, d, "ols", weights = w)
  x <- model.matrix(fit)
  contrasts <- rbind(c(1, 0, 5, 0, 0), c(0, 1, -1, 0, 0), c(0, 0, 0, 2, 1))
  rhs <- c(0.5, 1, 0)
  for (type in c("HC2", "CR2")) {
    own <- errors_fit(fit, type, ways_for(type, d$g))
    reference <- ref_errors(x, d$y, type, cluster_for(type, d$g), d$w)
    expect_equal(contrast_df(own, contrasts), apply(contrasts, 1, reference$eta))
    expect_equal(contrast_df(own, own$rows)[1:4], unname(apply(x[1:4, ], 1, reference$eta)))
    expect_equal(
      core(rs_prediction_errors(own, "total", own$rows, 1)),
      unname(sqrt(rowSums(x %*% reference$vcov * x)))
    )
    gaps <- contrasts %*% coef(fit) - rhs
    wald <- drop(crossprod(gaps, solve(contrasts %*% reference$vcov %*% t(contrasts), gaps)))
    repeated <- list(matrix = rbind(contrasts, colSums(contrasts)), rhs = c(rhs, sum(rhs)))
    expect_equal(errors_wald(own, list(matrix = contrasts, rhs = rhs)), wald)
    expect_equal(errors_wald(own, repeated), wald)
    etas <- c(reference$eta(contrasts), reference$eta(diag(5)[4:5, ]), reference$eta(diag(5)[1, ]))
    df <- etas - c(2, 1, 0)
    expect_equal(
      joint_tests(own, list(repeated, c(4, 5), 1), "unshrunk"),
      list(count = c(3, 2, 1), scale = df / etas, df = df)
    )
  }
})

test_that("the other types' joint tests are Wald's or Hotelling's, and need enough clusters", {
  d <- clustered_data(clusters = 4)
  fit <- ols(y ~ x + u + f, d)
  sets <- list(c(2, 3), c(2, 3, 4, 5))
  clustered <- errors_fit(fit, "CR1", list(d$g))
  expect_equal(
    joint_tests(clustered, sets, "total"), list(count = c(2, 4), scale = c(1, NA), df = c(3, NA))
  )
  expect_identical(errors_wald(clustered, sets[[2]]), NA_real_)
  expect_identical(joint_tests(errors_fit(fit, "CR2", list(d$g)), sets, "total")$df[2], NA_real_)
  serial <- joint_tests(errors_fit(fit, "HAC", list(seq_len(120))), sets, "total")
  expect_equal(serial[c("scale", "df")], list(scale = c(8, 6) / 9, df = c(8, 6)))
  expect_error(errors_fit(fit, "CR1", list(rep(1, 120))), class = "keel_error_cluster")
})

test_that("CR2, its degrees of freedom and HTZ are clubSandwich's", {
  skip_if_not_installed("clubSandwich")
  d <- clustered_data(400, 17)
  for (formula in c(y ~ x + u + f, y ~ x + u + f + factor(g), y ~ x + u + f + factor(t))) {
    fit <- errors_fit(ols(formula, d), "CR2", list(d$g))
    model <- lm(formula, d)
    covariance <- clubSandwich::vcovCR(model, d$g, "CR2")
    expect_equal(errors_vcov(fit)[2:5, 2:5], unname(as.matrix(covariance))[2:5, 2:5])
    expect_equal(errors_df(fit)[2:5], clubSandwich::coef_test(model, covariance, coefs = 2:5)$df)
    peer <- clubSandwich::Wald_test(model, clubSandwich::constrain_zero(3:5), covariance, test = "HTZ")
    test <- joint_tests(fit, list(c(3, 4, 5)), "unshrunk")
    expect_equal(test$df, peer$df_denom)
    expect_equal(test$scale * errors_wald(fit, c(3, 4, 5)) / 3, peer$Fstat)
  }
})

test_that("the HC types and CR1 are sandwich's, on few rows and on many", {
  skip_if_not_installed("sandwich")
  for (n in c(60, 1e5)) {
    d <- clustered_data(n, n / 10)
    fit <- keel(y ~ x + u + f, d, "ols", weights = w)
    model <- lm(y ~ x + u + f, d, weights = w)
    for (type in paste0("HC", 0:3)) {
      expect_equal(errors_vcov(errors_fit(fit, type)), unname(sandwich::vcovHC(model, type)))
    }
    expect_equal(
      errors_vcov(errors_fit(fit, "CR1", list(d$g))), unname(sandwich::vcovCL(model, d$g, "HC1"))
    )
  }
})

test_that("absorbed levels give what their dummies do, nested in the clusters or not", {
  d <- clustered_data(300, 6, 8)
  d$w[1:4] <- 0
  d$firm <- d$g * 10 + d$t %% 3
  # More cells in a cluster than twice the columns, of which some are whole levels.
  d$person <- c(rep_len(1:70, 297), 71:73)
  for (effects in list("firm", "t", c("firm", "t"), "person", c("person", "g"))) {
    absorb <- reformulate(effects)
    fit <- keel(y ~ x + u, d, "ols", weights = w, absorb = absorb)
    model <- lm(reformulate(c("x", "u", sprintf("factor(%s)", effects)), "y"), d, weights = w)
    x <- model.matrix(model)[, !is.na(coef(model))]
    for (type in setdiff(all_error_types, "CR1")) {
      own <- errors_fit(fit, type, ways_for(type, d$g))
      reference <- ref_errors(x, d$y, type, cluster_for(type, d$g), d$w)
      expect_equal(errors_vcov(own), reference$vcov[2:3, 2:3], tolerance = 1e-9)
      if (type %in% c("HC2", "CR2")) {
        expect_equal(errors_df(own), ref_coefficient_df(reference, 2:3), tolerance = 1e-9)
        eta <- reference$eta(diag(ncol(x))[2:3, ])
        expect_equal(joint_tests(own, list(c(1, 2)), "total")$df, eta - 1, tolerance = 1e-9)
      }
    }
    expect_true(all(is.na(core(rs_prediction_errors(own, "total", own$rows, 1))[d$w > 0])))
    expect_false(anyNA(core(rs_prediction_errors(own, "total", new_rows(fit$rows$x, 300), 0))))
  }
})

test_that("CR1 leaves out of p the absorbed factors that are nested, as fixest does", {
  d <- clustered_data(20000, 50, 20)
  d$firm <- d$g * 100 + seq_len(nrow(d)) %% 7
  cases <- list(
    list(~firm, "g"), list(~ firm + t, "g"), list(~ firm + t, "t"), list(~t, "g"),
    list(~ firm + t, c("g", "t"))
  )
  fits <- lapply(cases, function(case) {
    fit <- keel(y ~ x + u, d, "ols", weights = w, absorb = case[[1]])
    lapply(c("CR0", "CR1"), function(type) errors_vcov(errors_fit(fit, type, d[case[[2]]])))
  })
  ratios <- vapply(fits[1:4], function(both) both[[2]][1] / both[[1]][1], 1)
  counts <- c(50, 50, 20, 50)
  expect_equal(ratios, counts / (counts - 1) * 19999 / (20000 - c(3, 22, 352, 22)))

  skip_if_not_installed("fixest")
  for (i in seq_along(cases)) {
    formula <- as.formula(paste("y ~ x + u |", deparse(cases[[i]][[1]][[2]])))
    peer <- fixest::feols(formula, d, weights = ~w, cluster = cases[[i]][[2]], fixef.tol = 1e-10)
    # By default fixest gives every term of two ways the factor of the way with fewer clusters.
    expected <- vcov(peer, ssc = fixest::ssc(cluster.df = "conventional"))
    expect_equal(c(fits[[i]][[2]]), c(expected), tolerance = 1e-7)
  }
})

test_that("two ways add up, stay positive, and for CR2 and CR3 give no less than either", {
  withr::local_seed(2)
  d <- expand.grid(g = 1:12, t = 1:9, copy = 1:2)
  shock <- function(size) size * (rnorm(12)[d$g] + rnorm(9)[d$t]) + rnorm(nrow(d))
  for (size in c(2, 0)) {
    d[c("x", "y")] <- list(shock(size), shock(size))
    fit <- ols(y ~ x, d)
    root <- chol(crossprod(model.matrix(fit)))
    positive <- function(covariance) {
      parts <- eigen(root %*% covariance %*% t(root), symmetric = TRUE)
      unname(tcrossprod(solve(root, parts$vectors %*% diag(sqrt(pmax(parts$values, 0))))))
    }
    for (type in paste0("CR", 0:3)) {
      ways <- lapply(list(d$g, d$t, paste(d$g, d$t)), function(way) {
        ref_errors(model.matrix(fit), d$y, type, way)
      })
      parts <- lapply(ways, `[[`, "vcov")
      own <- errors_fit(fit, type, d[c("g", "t")])
      sum <- parts[[1]] + parts[[2]] - parts[[3]]
      expected <- if (size > 0) {
        sum
      } else if (type %in% c("CR0", "CR1")) {
        positive(sum)
      } else {
        parts[[3]] + positive(parts[[1]] - parts[[3]]) + positive(parts[[2]] - parts[[3]])
      }
      expect_equal(errors_vcov(own), expected)
      df <- if (type == "CR2") do.call(pmin, lapply(ways[1:2], ref_coefficient_df)) else c(8, 8)
      expect_equal(errors_df(own), df)
      expect_equal(contrast_df(own, diag(2)), df)
    }
  }
})

test_that("what one cluster or one case alone determines is NA, and the rest is not", {
  d <- clustered_data()
  d$treated <- as.numeric(d$g == 9)
  d$single <- as.numeric(seq_len(120) == 5)
  for (type in all_error_types) {
    for (method in c("ols", "ridge")) {
      fit <- errors_fit(keel(y ~ x + treated + single, d, method), type, ways_for(type, d$g))
      lacking <- c(FALSE, FALSE, !startsWith(type, "HC"), TRUE)
      for (kind in c("unshrunk", "sampling", "total")) {
        expect_identical(is.na(errors_se(fit, kind)), lacking)
        expect_identical(is.na(errors_vcov(fit, kind)), outer(lacking, lacking, `|`))
      }
      expect_identical(is.na(errors_df(fit)), lacking)
      expect_identical(is.na(contrast_df(fit, diag(4))), lacking)
      expect_identical(errors_wald(fit, c(2, 4)), NA_real_)
      expect_identical(is.na(joint_tests(fit, list(2, c(2, 4)), "total")$df), c(FALSE, TRUE))
      predicted <- core(rs_prediction_errors(fit, "total", fit$rows, 1))
      expect_identical(is.na(predicted), d$single == 1 | (lacking[3] & d$treated == 1))
    }
  }
  # Here the cluster has many cells of an absorbed factor.
  fit <- keel(y ~ x + treated, d, "ols", absorb = ~ I(seq_len(120) %% 30))
  for (type in paste0("CR", 0:3)) {
    expect_identical(is.na(errors_se(errors_fit(fit, type, list(d$g)))), c(FALSE, TRUE))
  }
  saturated <- errors_fit(keel(y ~ x + u + w, d[1:4, ], k = 1), "HC2")
  expect_true(all(is.na(c(errors_se(saturated, "total"), errors_df(saturated)))))
})

test_that("a shrunk fit's covariances take the errors' in place of the classical one", {
  d <- clustered_data()
  x <- model.matrix(~ x + u + f, d)
  reference <- ref_errors(x, d$y, "CR2", d$g, d$w)
  for (arguments in list(list(k = 0.3), list(k = 0.3, free = ~x), list(method = "liu", d = 0.2))) {
    fit_to <- function(y) {
      d$y <- y
      do.call(keel, c(list(y ~ x + u + f, d, weights = d$w), arguments))
    }
    plain <- fit_to(d$y)
    fit <- errors_fit(plain, "CR2", list(d$g))
    # With k and d fixed, the fit to a column of X is that column of the map from b.
    map <- unname(apply(x, 2, function(y) coef(fit_to(y))))
    expect_equal(errors_vcov(fit), reference$vcov)
    expect_equal(errors_vcov(fit, "sampling"), map %*% reference$vcov %*% t(map))
    expect_equal(errors_df(fit), ref_coefficient_df(reference))
    bias <- errors_vcov(fit, "total") - errors_vcov(fit, "sampling")
    expect_gt(min(eigen(bias)$values), -1e-12)
    expect_gt(bias[3, 3], 0)
    expect_identical(total_mse(fit), total_mse(plain))
    expect_identical(case_influence(fit), case_influence(plain))
    expect_identical(shrinkage_path(fit)$variance, shrinkage_path(plain)$variance)
  }
})

test_that("the unshrunk kind is least squares' own, with classical errors too", {
  d <- clustered_data()
  fit <- keel(y ~ x + u + f, d, k = 2, weights = w)
  model <- lm(y ~ x + u + f, d, weights = w)
  expect_equal(errors_vcov(fit), unname(vcov(model)))
  expect_equal(base_coefficients(fit)$coefficients, coef(model))
  expect_false(any(base_coefficients(fit)$inestimable))
  expect_equal(errors_wald(fit, 1), coef(summary(model))[1, 3]^2)
  expect_equal(errors_wald(fit, 1, "total"), coef(fit)[[1]]^2 / vcov(fit)[1, 1])
  expect_equal(errors_wald(fit, c(4, 5)) / 2, drop1(model, test = "F")["f", "F value"])
  expect_true(all(base_coefficients(keel(y ~ x + u + w, d[1:4, ], k = 1))$inestimable))
})

test_that("with deficient rank, the base tests only what the rows determine", {
  d <- clustered_data()
  dummies <- model.matrix(~ f - 1, d)
  plain <- keel_fit(cbind(x = d$x, dummies), d$y, k = 0.5)
  full <- ols(y ~ x + f, d)
  expect_identical(unname(base_coefficients(plain)$inestimable), c(TRUE, FALSE, TRUE, TRUE, TRUE))
  for (type in c("HC1", "CR2")) {
    fit <- errors_fit(plain, type, ways_for(type, d$g))
    own <- errors_fit(full, type, ways_for(type, d$g))
    expect_equal(errors_se(fit), c(NA, errors_se(own)[2], NA, NA, NA))
    expect_false(anyNA(errors_se(fit, "total")))
    expect_equal(errors_df(fit)[2], errors_df(own)[2])
    expect_equal(errors_wald(fit, c(3, 4, 5)), errors_wald(own, c(3, 4)))
    expect_equal(
      joint_tests(fit, list(c(3, 4, 5)), "unshrunk"), joint_tests(own, list(c(3, 4)), "unshrunk")
    )
  }
})

test_that("sparse columns, selected rows, no intercept and extreme units change nothing", {
  skip_if_not_installed("Matrix")
  d <- clustered_data(600, 30)
  x <- cbind(x = d$x, model.matrix(~ factor(seq_len(600) %% 15), d)[, -1])
  of <- function(fit, ways = list(d$g)) {
    fit <- errors_fit(fit, "CR2", ways)
    cbind(errors_se(fit), errors_df(fit))
  }
  dense <- of(keel_fit(x, d$y, "ols"))
  expect_equal(of(keel_fit(Matrix::Matrix(x, sparse = TRUE), d$y, "ols")), dense)
  expect_equal(of(keel_fit(cbind(1, x), d$y, "ols", intercept = FALSE)), dense)
  expect_equal(of(keel_fit(x, d$y, shrink_intercept = TRUE)), dense)
  for (unit in c(1e160, 1e-160)) {
    found <- of(keel_fit(x * unit, d$y, "ols"))
    expect_equal(found[-1, ] * rep(c(unit, 1), each = 15), dense[-1, ])
    expect_equal(of(keel_fit(x, d$y * unit, "ols")) / rep(c(unit, 1), each = 16), dense)
    fit <- errors_fit(keel_fit(x * unit, d$y, "ols"), "CR2", list(d$g))
    expect_equal(errors_wald(fit, 2), (coef(fit)[[2]] / found[2, 1])^2)
  }

  d <- clustered_data(40000, 30)
  d$x[seq(1, 40000, by = 7)] <- NA
  kept <- d[!is.na(d$x), ]
  fit <- ols(y ~ x + u + f, d, absorb = ~t)
  expect_false(is.null(fit$rows$selection))
  expect_equal(of(fit, list(kept$g)), of(ols(y ~ x + u + f, kept, absorb = ~t), list(kept$g)))
})

test_that("on large data the errors are exact, and the degrees of freedom right to 1%", {
  n <- 60000
  for (clusters in c(30, 700, 9000, n)) {
    d <- clustered_data(n, clusters)
    d$few <- as.numeric(d$g %in% unique(d$g)[1:4])
    d$wild <- withr::with_seed(1, rlnorm(clusters, sdlog = 2))[d$g]
    fit <- ols(y ~ x + u + f + few + wild + poly(w, 5), d)
    type <- if (clusters == n) "HC2" else "CR2"
    own <- errors_fit(fit, type, ways_for(type, d$g))
    reference <- ref_large_errors(model.matrix(fit), d$y, if (clusters < n) d$g)
    expect_within(errors_se(own), reference$se, 1e-9)
    expect_df(errors_df(own), reference$df)
    expect_lt(min(reference$df), 10)
    many <- diag(12)[rep(c(2, 6, 7), if (clusters < 1000) 200 else 1), ]
    expect_df(contrast_df(own, many), rep_len(reference$df[c(2, 6, 7)], nrow(many)))
  }
})

test_that("large crossed effects give what their dummies do", {
  d <- clustered_data(30000, 150, 60)
  d$few <- d$x * (d$g %in% 100:104)
  for (type in c("HC2", "CR2", "CR3")) {
    absorbed <- errors_fit(ols(y ~ x + few, d, absorb = ~t), type, ways_for(type, d$g))
    dummies <- errors_fit(ols(y ~ x + few + factor(t), d), type, ways_for(type, d$g))
    expect_within(errors_se(absorbed), errors_se(dummies)[2:3], 1e-9)
    expect_df(errors_df(absorbed), errors_df(dummies)[2:3])
  }
})

test_that("a leverage near 1 leaves the degrees of freedom accurate", {
  d <- clustered_data(80)
  d$x[1] <- 1e5
  fit <- errors_fit(ols(y ~ x + u, d), "HC2")
  reference <- ref_errors(model.matrix(fit), d$y, "HC2")
  expect_equal(errors_df(fit), ref_coefficient_df(reference), tolerance = 1e-5)
})

test_that("residuals keep their digits beside fitted values that are far larger", {
  d <- clustered_data()
  d[c("x", "y")] <- round(64 * d[c("x", "y")])
  of <- function(formula) errors_se(errors_fit(ols(formula, d), "CR2", list(d$g)))
  expect_equal(of(I(y + 2^40 * x) ~ x + u), of(y ~ x + u), tolerance = 1e-10)
})

test_that("the bits do not depend on the number of threads", {
  d <- clustered_data(60000, 500, 40)
  fit <- keel(y ~ x + u + f, d, absorb = ~t)
  for (type in c("HC2", "CR2", "HAC")) {
    found <- lapply(1:2, function(threads) {
      withr::local_options(keel.threads = threads)
      errors_fit(fit, type, ways_for(type, d$g))$errors
    })
    expect_identical(found[[1]], found[[2]])
  }
})

test_that("a robust base's plain sandwich has its own scores and derivative", {
  d <- clustered_data(200, 25)
  x <- sqrt(d$w) * model.matrix(~ x + u, d)
  for (robust in c("huber", "mm", "mallows")) {
    fit <- suppressWarnings(keel(y ~ x + u, d, "ols", robust = robust, weights = w))
    weight <- unname(weights(fit, "robustness"))
    slope <- if (robust == "mm") 5 * weight - 4 * sqrt(weight) else weight == 1
    u <- if (robust == "mallows") weights(fit, "leverage") else 1
    bread <- solve(crossprod(x, u * slope * x))
    scores <- rowsum(x * u * weight * sqrt(d$w) * residuals(fit), d$g)
    expected <- unname(crossprod(scores %*% bread))
    expect_equal(errors_vcov(errors_fit(fit, "CR0", list(d$g))), expected)
    shrunk <- suppressWarnings(update(fit, method = "ridge", k = 1, control = keel_control(gram = "weighted")))
    expect_equal(errors_vcov(errors_fit(shrunk, "CR0", list(d$g))), expected)
  }
})

test_that("Huber's CR2 has its weighted fit's jackknife residuals and degrees of freedom", {
  d <- clustered_data(150, 12)
  fit <- errors_fit(ols(y ~ x + u, d, robust = "huber"), "CR2", list(d$g))
  x <- model.matrix(fit)
  weight <- unname(weights(fit, "robustness"))
  turn <- unname(solve(crossprod(x, (weight == 1) * x), crossprod(x, weight * x)))
  jackknife <- ref_errors(x, d$y, "CR3", d$g, weight)$vcov * 12 / 11
  expect_equal(errors_vcov(fit), turn %*% jackknife %*% t(turn), tolerance = 1e-6)
  expect_equal(errors_df(fit), apply(turn, 1, ref_errors(x, d$y, "CR2", d$g, weight)$eta))
  expect_equal(contrast_df(fit, diag(3)), errors_df(fit))

  nested <- suppressWarnings(ols(y ~ x + factor(g), d, robust = "huber"))
  expect_identical(which(!is.na(errors_df(errors_fit(nested, "CR2", list(d$g))))), 2L)
})

test_that("MM's errors are not spoilt by the cases that it rejects, however wild", {
  d <- withr::with_seed(3, data.frame(x = rnorm(100), y = rnorm(100)))
  d$y <- d$y + d$x
  clean <- errors_se(errors_fit(ols(y ~ x, d[-(1:5), ], robust = "mm"), "HC2"))
  for (wild in c(12, 1e3, 1e12)) {
    d$x[1:5] <- wild
    fit <- suppressWarnings(ols(y ~ x, d, robust = "mm"))
    expect_within(errors_se(errors_fit(fit, "HC2")), clean, if (wild > 100) 0.1 else 1)
  }
})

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
    fit <- keel_chunked(formula, lapply(pieces, function(i) d[i, ]), k = 0.1, weights = w)
    requests <- c(
      lapply(paste0("HC", 0:3), list, NULL),
      list(list("CR0", "g"), list("CR1", "g"), list("CR1", c("g", "t")))
    )
    for (request in requests) {
      type <- request[[1]]
      parts <- lapply(pieces, function(i) {
        errors_part(fit, take_rows(whole$rows, i), type, as.list(d[i, request[[2]], drop = FALSE]))
      })
      fit$errors <- finish_errors(fit, Reduce(merge_errors, parts), type)
      own <- errors_fit(whole, type, d[request[[2]]])
      expect_equal(errors_vcov(fit), errors_vcov(own), tolerance = 1e-7)
      expect_identical(is.na(errors_df(fit)), is.na(errors_df(own)))
      expect_df(na.omit(errors_df(fit)), na.omit(errors_df(own)))
      expect_true(all(contrast_df(fit, diag(6)) <= errors_df(fit), na.rm = TRUE))
    }
    expect_error(finish_errors(fit, parts[[1]], type), class = "keel_error_data")
  }
  expect_error(errors_part(fit, whole$rows, "CR2", d["g"]), class = "keel_error_no_rows")
})
