# The variables of `absorb` and `cluster`, and columns whose class holds more than their numbers.

long_ids <- function(g) bit64::as.integer64("1234567890123456000") + as.integer(g)

test_that("the labels of levels and clusters, and their type, change nothing", {
  skip_if_not_installed("bit64")
  skip_if_not_installed("haven")
  d <- clustered_data(clusters = 12)
  results <- function(id) {
    d$id <- id
    absorbed <- keel(y ~ x + u, d, absorb = ~id, cluster = ~ id + t)
    plain <- keel(y ~ x + u, d)
    matrix <- keel_fit(d[c("x", "u")], d$y, absorb = id, cluster = id)
    chunks <- list(d[1:50, ], d[-1:-50, ])
    list(
      coef(summary(absorbed)), predict(absorbed, d[5:1, ]), coef(summary(matrix)),
      predict(matrix, d[5:1, c("x", "u")], absorb = id[5:1]), vcov(as_keel(plain, cluster = ~id)),
      sort(cluster_influence(plain, ~id)$cooks_d), sort(cluster_influence(plain, id)$cooks_d),
      fragility(plain, "u", cluster = ~id)$size,
      predict(keel(y ~ x + factor(id), d, "ols"), d[5:1, ]),
      vcov(keel_chunked(y ~ x, chunks, vcov = "CR1", cluster = ~id))
    )
  }
  expected <- results(d$g)
  for (id in list(
    rev(letters)[d$g], factor(d$g, 20:1), as.Date("2020-01-01") + d$g, long_ids(d$g),
    bit64::as.integer64(d$g), bit64::as.integer64("2000000000000000") + d$g,
    haven::labelled(d$g, c(first = 1L))
  )) {
    expect_equal(results(id), expected, label = class(id)[1])
  }
})

test_that("long identifiers stay exact in `subset`, in labels and beside short ones", {
  skip_if_not_installed("bit64")
  d <- clustered_data()
  d$id <- long_ids(d$g)
  third <- long_ids(3)
  expect_identical(nobs(keel(y ~ x, d, subset = id != third)), sum(d$g != 3))
  fit <- keel(y ~ x, d, absorb = ~id)
  expect_named(absorbed_effects(fit)$id, as.character(long_ids(1:9)))
  d$id[d$g == 1] <- 100000
  fit <- keel(y ~ x, d, absorb = ~id)
  expect_equal(predict(fit, d[d$g == 1, ]), fitted(fit)[d$g == 1])
  expect_error(keel_chunked(y ~ factor(id), list(d)), "as.character", class = "keel_error_data")

  # Nanoseconds are numbers, which R's own functions would take for their bits.
  d$stamp <- bit64::as.integer64("1600000000000000000") + bit64::as.integer64(1e15 * d$u)
  expect_equal(fitted(keel(y ~ poly(stamp, 2), d, "ols")), fitted(lm(y ~ poly(u, 2), d)))
})

test_that("value labels are there for the functions that read them", {
  skip_if_not_installed("haven")
  d <- mtcars
  d$gear <- haven::labelled_spss(d$gear, c(low = 3, high = 4, refused = 5), na_values = 5)
  d$am <- haven::labelled(d$am, c(auto = 0, manual = 1))
  known <- mtcars[mtcars$gear < 5, ]
  fit <- keel(mpg ~ wt + haven::as_factor(gear), d, "ols")
  expect_identical(names(coef(fit))[3], "haven::as_factor(gear)high")
  expect_equal(unname(coef(fit)), unname(coef(lm(mpg ~ wt + factor(gear), known))))
  expect_equal(predict(fit, d[1:3, ]), fitted(fit)[1:3])
  expect_identical(nobs(keel(mpg ~ wt, d, subset = haven::as_factor(am) == "auto")), 19L)
  chunks <- list(d[1:9, ], d[-1:-9, ])
  chunked <- keel_chunked(mpg ~ wt, chunks, subset = haven::as_factor(am) == "auto")
  expect_equal(nobs(chunked), 19)
  absorbed <- keel(mpg ~ wt, d, absorb = ~ haven::as_factor(am))
  expect_named(absorbed_effects(absorbed)[[1]], c("auto", "manual"))
  expect_equal(coef(keel(mpg ~ log(gear), d, "ols")), coef(lm(mpg ~ log(gear), known)))
})

test_that("a matrix of flags has a column for each", {
  d <- mtcars
  d$flags <- cbind(heavy = d$wt > 3, slow = d$qsec > 18)
  d$flags[2, 2] <- NA
  expected <- lm(mpg ~ I(flags + 0) * hp, d)
  fit <- keel(mpg ~ flags * hp, d, "ols")
  expect_identical(names(coef(fit))[2:3], c("flagsheavy", "flagsslow"))
  expect_equal(unname(coef(fit)), unname(coef(expected)))
  expect_equal(predict(fit, d[1:4, ]), predict(expected, d[1:4, ]))
  chunked <- keel_chunked(mpg ~ flags * hp, list(d[1:9, ], d[-1:-9, ]), method = "ols")
  expect_equal(coef(chunked), coef(fit))
})

test_that("each formula's variables are found where it was written", {
  d <- clustered_data()
  group <- d$t
  formula <- y ~ x + u
  inside <- function() {
    group <- d$g
    halve <- function(x) x %/% 2
    list(
      absorbed = keel(formula, d, absorb = ~group, cluster = ~group),
      halved = keel(formula, d, absorb = ~ halve(g)),
      deleted = cluster_influence(keel(formula, d), ~group)
    )
  }
  found <- inside()
  expected <- keel(formula, d, absorb = ~g, cluster = ~g)
  expect_equal(coef(summary(found$absorbed)), coef(summary(expected)))
  expect_equal(predict(found$halved, d[1:3, ]), fitted(found$halved)[1:3])
  expect_equal(found$deleted, cluster_influence(keel(formula, d), ~g))
})
