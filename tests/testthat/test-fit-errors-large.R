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
  fit <- errors_ols(y ~ x + u + f, d, absorb = ~t)
  expect_false(is.null(fit$rows$selection))
  expect_equal(
    of(fit, list(kept$g)), of(errors_ols(y ~ x + u + f, kept, absorb = ~t), list(kept$g))
  )
})

test_that("on large data the errors are exact, and the degrees of freedom right to 1%", {
  n <- 60000
  for (clusters in c(30, 700, 9000, n)) {
    d <- clustered_data(n, clusters)
    d$few <- as.numeric(d$g %in% unique(d$g)[1:4])
    d$wild <- withr::with_seed(1, rlnorm(clusters, sdlog = 2))[d$g]
    fit <- errors_ols(y ~ x + u + f + few + wild + poly(w, 5), d)
    type <- if (clusters == n) "HC2" else "CR2"
    own <- errors_fit(fit, type, ways_for(type, d$g))
    reference <- ref_large_errors(model.matrix(fit), d$y, if (clusters < n) d$g)
    expect_within_share(errors_se(own), reference$se, 1e-9)
    expect_df(errors_df(own), reference$df)
    expect_lt(min(reference$df), 10)
    many <- diag(12)[rep(c(2, 6, 7), if (clusters < 1000) 200 else 1), ]
    expect_df(errors_contrast_df(own, many), rep_len(reference$df[c(2, 6, 7)], nrow(many)))
  }
})

test_that("large crossed effects give what their dummies do", {
  d <- clustered_data(30000, 150, 60)
  d$few <- d$x * (d$g %in% 100:104)
  for (type in c("HC2", "CR2", "CR3")) {
    absorbed <- errors_fit(errors_ols(y ~ x + few, d, absorb = ~t), type, ways_for(type, d$g))
    dummies <- errors_fit(errors_ols(y ~ x + few + factor(t), d), type, ways_for(type, d$g))
    expect_within_share(errors_se(absorbed), errors_se(dummies)[2:3], 1e-9)
    expect_df(errors_df(absorbed), errors_df(dummies)[2:3])
  }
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

test_that("long clusters are kept as squares, which give what the rows do", {
  d <- clustered_data(700, 8, 5)
  d$g[1:2] <- 9:10
  d$w[c(5, 9)] <- 0
  fit <- keel(y ~ x + u + f, d, weights = w, cluster = ~ g + t)
  expect_equal(lengths(fit$errors$estimate$squares), c(10, 5) * 36)
  from_rows <- fit
  from_rows$errors$estimate$squares <- NULL
  expect_equal(anova(fit), anova(from_rows))
  ways <- lapply(d[c("g", "t")], function(way) ref_errors(model.matrix(fit), d$y, "CR2", way, d$w))
  eta <- function(contrasts) min(ways$g$eta(contrasts), ways$t$eta(contrasts))
  expect_equal(anova(fit)["f", "DenDF"], eta(diag(5)[4:5, ]) - 1)
  expect_equal(predict(fit, d[3, ], se.fit = TRUE)$df, eta(model.matrix(fit)[3, ]))
  expect_equal(lengths(update(fit, cluster = seq_len(700) %% 30)$errors$estimate$squares), 0)
})

test_that("on many rows a joint test takes a bound, which leaves its statistic right to 1%", {
  d <- clustered_data(1e5, 10)
  d$u <- sin(seq_len(1e5))
  tests <- lapply(
    list(d, d[-1, ]), function(d) summary(errors_ols(y ~ x + u + f, d, vcov = "HC2"))$fstatistic
  )
  expect_within_share(tests[[1]][["value"]], tests[[2]][["value"]], 0.01)
  expect_gt(tests[[1]][["dendf"]], 1000)
  expect_lt(tests[[1]][["dendf"]], 0.9 * tests[[2]][["dendf"]])
})

test_that("a joint test of many coefficients has its degrees of freedom, or safely fewer", {
  d <- clustered_data(1500, 90)
  d$many <- factor(seq_len(1500) %% 25)
  fit <- errors_ols(y ~ x + many, d, cluster = ~g)
  expect_df(anova(fit)["many", "DenDF"], ref_large_eta(model.matrix(fit), 3:26, d$g) - 23)

  # Here the pairs of clusters would take 1e12 operations.
  d <- clustered_data(6000, 600)
  d$many <- factor(seq_len(6000) %% 200)
  fit <- errors_ols(y ~ x + many, d, cluster = ~g)
  most <- ref_large_eta(model.matrix(fit), 3:201, d$g, pairs = FALSE)
  eta <- anova(fit)["many", "DenDF"] + 198
  expect_lt(eta, most)
  expect_gt(eta, 0.85 * most)
})
