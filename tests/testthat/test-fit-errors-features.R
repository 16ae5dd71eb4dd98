# Where features meet, each fit against the formulas on its plain model matrix.

# The errors, degrees of freedom and joint test of the slopes `named`, from the columns `x`.
expect_formulas <- function(fit, x, y, cluster, weights, named, tolerance = 1e-7) {
  decomposition <- qr(sqrt(weights) * x)
  x <- x[, sort(decomposition$pivot[seq_len(decomposition$rank)])]
  positions <- match(named, colnames(x))
  type <- fit$se_type
  reference <- ref_errors(x, y, type, cluster_for(type, cluster), weights)
  found <- summary(fit)
  expect_equal(
    unname(vcov(fit, "unshrunk")[named, named]), reference$vcov[positions, positions],
    tolerance = tolerance
  )
  estimates <- lm.wfit(x, y, weights)$coefficients[named]
  expect_equal(found$unshrunk[named, "Estimate"], estimates, tolerance = tolerance)
  if (type %in% c("HC2", "CR2")) {
    expect_equal(
      unname(found$test_df[named]), ref_coefficient_df(reference, positions), tolerance = tolerance
    )
    set <- match(named, rownames(found$coefficients))
    test <- wald_tests(new_inference(fit), list(set), keep_constant = FALSE)[1L, ]
    eta <- reference$eta(diag(ncol(x))[positions, ])
    wald <- sum(estimates * solve(reference$vcov[positions, positions], estimates))
    expect_equal(unname(test[c("error_df", "chisq")]), c(eta - 1, wald), tolerance = tolerance)
  }
}

test_that("zero weights, gaps, offsets, free terms, absorbing and deficient rank go together", {
  for (clusters in c(7, 25)) {
    d <- clustered_data(260, clusters)
    d$w[c(3, 8, which(d$g == 2))] <- 0
    d$x[c(10, 20)] <- NA
    d$g[30] <- NA
    d$firm <- d$g * 10 + seq_len(260) %% 2
    d$v <- sin(seq_len(260))
    d$copy <- 2 * d$v
    d$level <- as.numeric(d$t)
    kept <- d[complete.cases(d) & d$u < 12, ]
    cases <- list(
      list(free = ~x), list(method = "ols"), list(absorb = ~t, free = ~u), list(absorb = ~firm),
      list(absorb = ~ firm + t, method = "liu"), list(shrink_intercept = TRUE, scale = "none"),
      list(method = "ols", components = 2)
    )
    for (case in cases) {
      effects <- sprintf("factor(%s)", all.vars(case$absorb))
      x <- model.matrix(reformulate(c("x", "u", "f", "v", effects)), kept)
      for (type in c("HC2", "CR2", "CR3", "HAC")) {
        errors <- list(
          vcov = type, cluster = if (startsWith(type, "CR")) ~g, time = if (type == "HAC") ~g
        )
        fit <- suppressWarnings(classes = "keel_warning", do.call(keel, c(
          list(y ~ x + u + f + v + copy + offset(sqrt(u)), d, weights = quote(w)),
          list(subset = quote(u < 12 & (type != "HC2" | !is.na(g)))), case, errors
        )))
        expect_formulas(fit, x, kept$y - sqrt(kept$u), kept$g, kept$w, c("x", "u"))
      }
    }
  }
})

test_that("a large frame's gaps, in the clusters too, leave the errors of its complete rows", {
  d <- clustered_data(40000, 60)
  d$x[seq(1, 40000, by = 7)] <- NA
  d$g[seq(2, 40000, by = 11)] <- NA
  d$w[d$g %in% 5] <- 0
  kept <- d[complete.cases(d) & d$w > 0, ]
  fit <- keel(y ~ x + u + f, d, weights = w, cluster = ~g, na.action = na.exclude)
  expect_false(is.null(fit$rows$selection))
  x <- sqrt(kept$w) * model.matrix(~ x + u + f, kept)
  reference <- ref_large_errors(x, sqrt(kept$w) * kept$y, kept$g)
  expect_equal(errors_se(fit), reference$se)
  expect_df(errors_df(fit), reference$df)
  expect_identical(unname(is.na(predict(fit, se.fit = TRUE)$df)), !complete.cases(d))
})

test_that("sparse columns with weights and an absorbed factor equal the formulas", {
  skip_if_not_installed("Matrix")
  d <- clustered_data(240, 20)
  d$w[1:3] <- 0
  x <- cbind(x = d$x * (d$t < 3), u = d$u * (d$f == "a"), model.matrix(~ factor(1:240 %% 12))[, -1])
  sparse <- Matrix::Matrix(x, sparse = TRUE)
  fit <- keel_fit(sparse, d$y, weights = d$w, absorb = d$t, cluster = d$g)
  expect_formulas(fit, cbind(x, model.matrix(~ factor(t), d)), d$y, d$g, d$w, c("x", "u"))
})

test_that("a mixture's errors equal the formulas, and its F test keeps the constant", {
  d <- clustered_data(150, 15)
  parts <- withr::with_seed(1, matrix(rexp(450), 150))
  d[c("a", "b", "c")] <- parts / rowSums(parts)
  for (method in c("ols", "ridge")) {
    fit <- keel(y ~ scheffe(a, b, c, order = "quadratic"), d, method, weights = w, cluster = ~g)
    x <- model.matrix(fit)
    expect_formulas(fit, x, d$y, d$g, d$w, colnames(x)[4:5])
    plain <- keel(y ~ a + b + I(a * b) + I(a * c) + I(b * c), d, "ols", weights = w, cluster = ~g)
    expect_equal(summary(fit)$fstatistic, summary(plain)$fstatistic)
  }
})

test_that("with an absorbed factor, two ways drop only the listed slopes' negative part", {
  d <- clustered_data(400, 12, 10)
  d$w[1:5] <- 0
  d$y <- d$y + d$x * cos(d$t)
  x <- model.matrix(~ x + u + f, d)
  root <- t(chol(solve(crossprod(x, d$w * x))[2:3, 2:3]))
  positive <- function(covariance) {
    parts <- eigen(solve(root, t(solve(root, covariance))), symmetric = TRUE)
    unname(tcrossprod(root %*% parts$vectors %*% diag(sqrt(pmax(parts$values, 0)))))
  }
  for (type in c("CR0", "CR2", "CR3")) {
    fit <- keel(y ~ x + u, d, weights = w, absorb = ~f, vcov = type, cluster = ~ g + t)
    parts <- lapply(list(d$g, d$t, paste(d$g, d$t)), function(way) {
      ref_errors(x, d$y, type, way, d$w)$vcov[2:3, 2:3]
    })
    expected <- if (type == "CR0") {
      positive(parts[[1]] + parts[[2]] - parts[[3]])
    } else {
      parts[[3]] + positive(parts[[1]] - parts[[3]]) + positive(parts[[2]] - parts[[3]])
    }
    expect_equal(errors_vcov(fit), expected)
    dummies <- update(fit, . ~ . + f, absorb = NULL)
    expect_equal(errors_df(fit), errors_df(dummies)[2:3])
  }
})

test_that("a robust base's errors ignore rows of weight zero, and the order of the rows", {
  d <- clustered_data(200, 8)
  d$w[c(1:5, which(d$g == 2))] <- 0
  d$y[1:5] <- 1e6
  for (type in c("CR2", "HAC")) {
    of <- function(d) {
      fit <- suppressWarnings(keel(y ~ x + u, d, robust = "huber", weights = w))
      fit <- errors_fit(fit, type, list(d$g))
      c(errors_se(fit), errors_df(fit), anova(fit)$DenDF)
    }
    expect_equal(of(d), of(d[rev(which(d$w > 0)), ]), tolerance = 1e-6)
  }
})

test_that("whole numbers name the same clusters as any other labels", {
  d <- clustered_data()
  expected <- summary(keel(y ~ x, d, cluster = as.character(d$g)))[c("coefficients", "test_df")]
  for (labels in list(d$g, 3L * d$g, d$g - 5L, 100000L * d$g, d$g / 2)) {
    expect_equal(summary(keel(y ~ x, d, cluster = labels))[names(expected)], expected)
  }
})
