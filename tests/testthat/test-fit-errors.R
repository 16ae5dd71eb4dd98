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
    expect_equal(errors_contrast_df(own, contrasts), apply(contrasts, 1, reference$eta))
    predicted <- predict(own, se.fit = TRUE, interval = "confidence")
    expect_equal(unname(predicted$df[1:4]), unname(apply(x[1:4, ], 1, reference$eta)))
    expect_equal(predicted$se.fit, sqrt(rowSums(x %*% reference$vcov * x)))
    expect_equal(predicted$fit[, "upr"] - fitted(own), qt(0.975, predicted$df) * predicted$se.fit)
    gaps <- contrasts %*% coef(fit) - rhs
    wald <- drop(crossprod(gaps, solve(contrasts %*% reference$vcov %*% t(contrasts), gaps)))
    repeated <- list(matrix = rbind(contrasts, colSums(contrasts)), rhs = c(rhs, sum(rhs)))
    expect_equal(errors_wald(own, list(matrix = contrasts, rhs = rhs)), wald)
    expect_equal(errors_wald(own, repeated), wald)
    etas <- c(reference$eta(contrasts), reference$eta(diag(5)[4:5, ]), reference$eta(diag(5)[1, ]))
    df <- etas - c(2, 1, 0)
    expect_equal(
      errors_joint(own, list(repeated, c(4, 5), 1), "unshrunk"),
      list(count = c(3, 2, 1), scale = df / etas, df = df)
    )
    expect_equal(anova(own)["f", "DenDF"], df[2])
    expect_equal(summary(own)$fstatistic[["dendf"]], reference$eta(diag(5)[-1, ]) - 3)

    # A sequential test is of what the columns add to those before them.
    added <- qr.R(qr(sqrt(d$w) * x))[3, ]
    row <- anova(own, type = "sequential")["u", ]
    expect_equal(row[["F value"]], sum(added * coef(fit))^2 / sum(added * reference$vcov %*% added))
    expect_equal(row$DenDF, reference$eta(added))
  }
})

test_that("the other types' joint tests are Wald's or Hotelling's, and need enough clusters", {
  d <- clustered_data(clusters = 4)
  fit <- errors_ols(y ~ x + u + f, d)
  sets <- list(c(2, 3), c(2, 3, 4, 5))
  clustered <- errors_fit(fit, "CR1", list(d$g))
  expect_equal(
    errors_joint(clustered, sets, "total"), list(count = c(2, 4), scale = c(1, NA), df = c(3, NA))
  )
  expect_identical(errors_wald(clustered, sets[[2]]), NA_real_)
  expect_identical(errors_joint(errors_fit(fit, "CR2", list(d$g)), sets, "total")$df[2], NA_real_)
  serial <- errors_joint(errors_fit(fit, "HAC", list(seq_len(120))), sets, "total")
  expect_equal(serial[c("scale", "df")], list(scale = c(8, 6) / 9, df = c(8, 6)))
  expect_error(errors_fit(fit, "CR1", list(rep(1, 120))), class = "keel_error_errors")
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
        expect_equal(errors_joint(own, list(c(1, 2)), "total")$df, eta - 1, tolerance = 1e-9)
      }
    }
    expect_warning(predicted <- predict(own, se.fit = TRUE), class = "keel_warning_undefined")
    expect_true(all(is.na(predicted$se.fit[d$w > 0])))
    expect_false(anyNA(predict(own, se.fit = TRUE, type = "terms")$se.fit))
  }
})

test_that("two ways add up, stay positive, and for CR2 and CR3 give no less than either", {
  withr::local_seed(2)
  d <- expand.grid(g = 1:12, t = 1:9, copy = 1:2)
  shock <- function(size) size * (rnorm(12)[d$g] + rnorm(9)[d$t]) + rnorm(nrow(d))
  for (size in c(2, 0)) {
    d[c("x", "y")] <- list(shock(size), shock(size))
    fit <- errors_ols(y ~ x, d)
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
      expect_equal(rep_len(errors_contrast_df(own, diag(2)), 2), df)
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
      if (type %in% c("HC2", "CR2")) {
        expect_identical(is.na(errors_contrast_df(fit, diag(4))), lacking)
      }
      expect_identical(errors_wald(fit, c(2, 4)), NA_real_)
      expect_identical(is.na(errors_joint(fit, list(2, c(2, 4)), "total")$df), c(FALSE, TRUE))
      expect_warning(predicted <- predict(fit, se.fit = TRUE), class = "keel_warning_undefined")
      expect_identical(
        unname(is.na(predicted$se.fit)), d$single == 1 | (lacking[3] & d$treated == 1)
      )
    }
  }
  # Here the cluster has many cells of an absorbed factor.
  fit <- keel(y ~ x + treated, d, "ols", absorb = ~ I(seq_len(120) %% 30))
  for (type in paste0("CR", 0:3)) {
    expect_identical(is.na(errors_se(errors_fit(fit, type, list(d$g)))), c(FALSE, TRUE))
  }
  expect_error(keel(y ~ x + u + w, d[1:4, ], k = 1, vcov = "HC2"), class = "keel_error_unsupported")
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
  expect_equal(summary(fit)$unshrunk, coef(summary(model)))
  expect_false(any(summary(fit)$total_test))
  expect_equal(errors_wald(fit, 1), coef(summary(model))[1, 3]^2)
  expect_equal(errors_wald(fit, 1, "total"), coef(fit)[[1]]^2 / vcov(fit)[1, 1])
  expect_equal(errors_wald(fit, c(4, 5)) / 2, drop1(model, test = "F")["f", "F value"])
  expect_true(all(summary(keel(y ~ x + u + w, d[1:4, ], k = 1))$total_test))
})

test_that("with deficient rank, the base tests only what the rows determine", {
  d <- clustered_data()
  dummies <- model.matrix(~ f - 1, d)
  plain <- keel_fit(cbind(x = d$x, dummies), d$y, k = 0.5)
  full <- errors_ols(y ~ x + f, d)
  expect_identical(unname(summary(plain)$total_test), c(TRUE, FALSE, TRUE, TRUE, TRUE))
  for (type in c("HC1", "CR2")) {
    fit <- errors_fit(plain, type, ways_for(type, d$g))
    own <- errors_fit(full, type, ways_for(type, d$g))
    expect_equal(errors_se(fit), c(NA, errors_se(own)[2], NA, NA, NA))
    expect_false(anyNA(errors_se(fit, "total")))
    expect_equal(errors_df(fit)[2], errors_df(own)[2])
    expect_equal(errors_wald(fit, c(3, 4, 5)), errors_wald(own, c(3, 4)))
    expect_equal(
      errors_joint(fit, list(c(3, 4, 5)), "unshrunk"), errors_joint(own, list(c(3, 4)), "unshrunk")
    )
  }
})

test_that("a leverage near 1 leaves the degrees of freedom accurate", {
  d <- clustered_data(80)
  d$x[1] <- 1e5
  fit <- errors_fit(errors_ols(y ~ x + u, d), "HC2")
  reference <- ref_errors(model.matrix(fit), d$y, "HC2")
  expect_equal(errors_df(fit), ref_coefficient_df(reference), tolerance = 1e-5)
})

test_that("residuals keep their digits beside fitted values that are far larger", {
  d <- clustered_data()
  d[c("x", "y")] <- round(64 * d[c("x", "y")])
  of <- function(formula) errors_se(errors_fit(errors_ols(formula, d), "CR2", list(d$g)))
  expect_equal(of(I(y + 2^40 * x) ~ x + u), of(y ~ x + u), tolerance = 1e-10)
})
