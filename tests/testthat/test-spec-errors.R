# The arguments `vcov`, `cluster` and `time`. The covariances themselves are in test-fit-errors.R.

test_that("each way of asking gives the type that the help says", {
  d <- clustered_data()
  fit <- function(...) {
    suppressWarnings(keel(y ~ x + u, d, "ols", ...), classes = "keel_warning_short_spell")
  }
  types <- function(...) vapply(list(...), `[[`, "", "se_type")
  expect_identical(
    types(
      fit(), fit(vcov = "iid"), fit(cluster = ~g), fit(time = ~t), fit(vcov = ~g),
      fit(vcov = "hetero"), fit(vcov = "hc3"), fit(vcov = "CR1", cluster = ~g), fit(vcov = "HAC")
    ),
    c("iid", "iid", "CR2", "HAC", "CR2", "HC1", "HC3", "CR1", "HAC")
  )
  x <- as.matrix(d[c("x", "u")])
  expected <- ref_errors(cbind(1, x), d$y, "CR2", d$g)$vcov
  model <- lm(y ~ x + u, d)
  for (own in list(
    fit(cluster = ~g), fit(cluster = d$g), fit(cluster = d["g"]), fit(vcov = ~g),
    keel_fit(x, d$y, "ols", cluster = d$g), as_keel(model, cluster = ~g),
    as_keel(model, cluster = d$g), update(fit(), cluster = ~g),
    update(as_keel(model, cluster = ~g)), as_keel(fit(vcov = "HC1"), cluster = ~g)
  )) {
    expect_equal(unname(vcov(own)), expected)
  }
  expect_equal(vcov(fit(cluster = ~ g:f)), vcov(fit(cluster = paste(d$g, d$f))))
  expect_equal(vcov(fit(cluster = ~ g + t)), vcov(fit(cluster = d[c("g", "t")])))
  expect_equal(vcov(fit(cluster = ~ g + t)), vcov(fit(cluster = cbind(d$g, d$t))))
  expect_equal(vcov(as_keel(fit(cluster = ~g), "iid")), vcov(model))
})

test_that("`update()` drops what the new errors contradict", {
  d <- clustered_data()
  clustered <- keel(y ~ x, d, "ols", vcov = "CR1", cluster = ~g)
  expect_identical(update(clustered, vcov = "HC2")$se_type, "HC2")
  expect_identical(update(clustered, vcov = "CR3")$se_type, "CR3")
  expect_identical(update(clustered, vcov = NULL)$se_type, "CR2")
  expect_identical(update(clustered, cluster = ~t)$se_type, "CR1")
  expect_identical(update(clustered, cluster = NULL)$se_type, "iid")
  expect_identical(update(clustered, time = ~t)$se_type, "HAC")
  expect_identical(update(keel(y ~ x, d, vcov = "HC1"), cluster = ~g)$se_type, "CR2")
  expect_equal(
    vcov(update(keel(y ~ x, d, "ols", vcov = ~t), vcov = "CR1", cluster = ~g)), vcov(clustered)
  )
  expect_error(update(clustered, vcov = "HC1", cluster = ~g), class = "keel_error_errors")
})

test_that("a row with no cluster is incomplete, and clusters follow `subset`", {
  for (n in c(120, 40000)) {
    d <- clustered_data(n)
    d$g[c(2, 9)] <- NA
    d$x[5] <- NA
    used <- d[!is.na(d$g) & !is.na(d$x) & d$t > 1, ]
    expected <- coef(summary(keel(y ~ x + u, used, weights = w, cluster = ~g)))
    for (cluster in list(~g, d$g)) {
      fit <- keel(y ~ x + u, d, weights = w, subset = t > 1, cluster = cluster)
      expect_equal(coef(summary(fit)), expected)
      expect_named(model.frame(fit), c("y", "x", "u", "(weights)"))
    }
  }
  expect_error(as_keel(lm(y ~ u, d), cluster = ~g), "rows 2 and 9", class = "keel_error_data")
  expect_error(keel_fit(d$u, d$y, cluster = d$g), "rows 2 and 9", class = "keel_error_data")
})

test_that("periods are taken in their own order, whatever their type and the rows' order", {
  d <- clustered_data(periods = 40)
  serial <- function(time) vcov(keel(y ~ x, d, "ols", time = time))
  expected <- ref_errors(cbind(1, d$x), d$y, "HAC", d$t)$vcov
  days <- as.Date("2020-12-10") + d$t
  for (time in list(~t, days, format(days), as.POSIXct(days), factor(d$t), sprintf("%02d", d$t))) {
    expect_equal(unname(serial(time)), expected)
  }
  for (time in list(as.character(d$t), format(days, "%d/%m/%Y"), month.abb[d$t %% 12 + 1])) {
    expect_error(serial(time), "which order", class = "keel_error_errors")
  }
})

test_that("errors that cannot be had are refused, with the argument's name", {
  d <- transform(clustered_data(), one = 1, three = t %% 3)
  refused <- function(text, ...) expect_error(keel(y ~ x, d, ...), text, class = "keel_error")
  refused("`cluster` must have at least two", cluster = ~one)
  refused("`cluster` must have at least two", cluster = ~ g + one)
  expect_error(keel(y ~ x, d, cluster = ~g, weights = 1 * (g == 1)), "two", class = "keel_error")
  refused("needs `cluster`", vcov = "CR1")
  refused("`cluster` must have a value for each row", cluster = 1:7)
  refused("cluster = ~ g", cluster = "g")
  refused("cluster = ~ column", cluster = three)
  refused("`cluster` must be found in `data`", cluster = ~nowhere)
  refused("one-sided", cluster = y ~ g)
  refused("one or two ways", cluster = ~ g + t + f)
  refused("one order", time = ~ g + t)
  refused("With `cluster`, `vcov` must be", vcov = "HC1", cluster = ~g)
  refused("With `cluster`, `vcov` must be", vcov = "iid", cluster = ~g)
  refused("With `time`, `vcov` must be", vcov = "HC1", time = ~t)
  refused("not both", cluster = ~g, time = ~t)
  refused("clusters once", vcov = ~g, cluster = ~g)
  refused("four periods", time = ~three)
  refused("`vcov` must be one of", vcov = "robust")
  refused("`vcov` must be one of", vcov = diag(2))
  refused("`base`", cluster = ~g, control = keel_control(base = c(0, 1)))
  expect_error(keel(y ~ ., hald[1:4, ], vcov = "HC2"), "no residual", class = "keel_error")
})

test_that("what needs independent errors of one variance refuses others", {
  fit <- keel(len ~ dose, ToothGrowth, "ols", vcov = "HC2")
  expect_error(confint(fit, method = "bootstrap"), "\"wald\"", class = "keel_error_argument")
  expect_error(lack_of_fit(fit), "independent", class = "keel_error_unsupported")
  expect_error(predict(fit, se.fit = TRUE, scale = 1), class = "keel_error_unsupported")
  expect_error(anova(update(fit, . ~ 1), fit, test = "Cp"), class = "keel_error_unsupported")
})

test_that("every table of tests uses the fit's errors", {
  d <- clustered_data(clusters = 20)
  x <- model.matrix(~ x + u + f, d)
  b <- coef(lm(y ~ x + u + f, d, weights = w))
  reference <- ref_errors(x, d$y, "CR2", d$g, d$w)
  htz <- function(contrasts) {
    q <- nrow(contrasts)
    eta <- reference$eta(contrasts)
    value <- contrasts %*% b
    wald <- drop(crossprod(value, solve(contrasts %*% reference$vcov %*% t(contrasts), value)))
    c(wald * (eta - q + 1) / (eta * q), eta - q + 1)
  }
  of <- function(table, row, f = "F value") unlist(table[row, c(f, "DenDF")], use.names = FALSE)
  for (method in c("ols", "ridge")) {
    fit <- keel(y ~ x + u + f, d, method, weights = w, cluster = ~g)
    smaller <- update(fit, . ~ . - f)
    expected <- htz(diag(5)[4:5, ])
    expect_equal(of(anova(fit), "f"), expected)
    expect_equal(of(drop1(fit, test = "F"), "f"), expected)
    expect_equal(of(add1(smaller, ~ . + f, test = "F"), "f"), expected)
    expect_equal(of(anova(smaller, fit), 2, "F"), expected)
    expect_equal(unname(summary(fit)$fstatistic[-2]), htz(diag(5)[-1, ]))
    # The slope of `x` in the model that has nothing else, as a contrast of the whole one.
    alone <- lm.wfit(x[, 1:2], x, d$w)$coefficients[2, , drop = FALSE]
    expect_equal(of(anova(fit, type = "sequential"), "x"), htz(alone))

    df <- ref_coefficient_df(reference)
    margin <- qt(0.95, df) * sqrt(diag(reference$vcov))
    expect_equal(unname(summary(fit)$test_df), df)
    expect_equal(confint(fit, level = 0.9), cbind(b - margin, b + margin), ignore_attr = TRUE)
    predicted <- predict(fit, d[1:3, ], TRUE, "confidence", vcov_type = "unshrunk")
    errors <- sqrt(rowSums((x[1:3, ] %*% reference$vcov) * x[1:3, ]))
    upper <- drop(x[1:3, ] %*% b) + qt(0.975, apply(x[1:3, ], 1, reference$eta)) * errors
    expect_equal(predicted$fit[, "upr"], upper)
  }
})

test_that("a printout names the errors, and says where they are weak or missing", {
  shown <- function(x) gsub(" +", " ", paste(capture.output(print(x)), collapse = " "))
  chicks <- keel(weight ~ Time + Diet, ChickWeight, "ols", cluster = ~Chick)
  expect_match(shown(chicks), "Errors: CR2, clustered by Chick (50 clusters)", fixed = TRUE)
  expect_length(summary(chicks)$notes, 0)
  expect_match(shown(update(chicks, cluster = ~ Chick + Time)), "50 and 12 clusters")
  expect_match(shown(update(chicks, time = ~Time)), "HAC, .* by Time \\(12 periods\\)")

  few <- keel(mpg ~ wt + factor(cyl), mtcars, "ols", cluster = ~cyl)
  expect_match(shown(summary(few)), "Few clusters carry the evidence on `wt`")
  expect_match(shown(summary(few)), "no test of .*`factor\\(cyl\\)8`: one cluster alone")
  expect_match(shown(summary(few)), "No F test of the 3 slopes")
  expect_match(shown(anova(few)), "no test of `factor\\(cyl\\)`")
  expect_identical(is.na(anova(few)[["Pr(>F)"]]), c(FALSE, TRUE))
  expect_warning(
    found <- predict(few, mtcars[1:2, ], se.fit = TRUE), class = "keel_warning_undefined"
  )
  expect_true(all(is.na(found$se.fit)))
})

test_that("the fit's own clusters are the default of `cluster_influence()`", {
  d <- transform(clustered_data(), g = letters[g], w = replace(w, 1:3, 0))
  fit <- keel(y ~ x + u, d, weights = w, cluster = ~g)
  expect_equal(cluster_influence(fit), cluster_influence(fit, ~g))
  expect_error(cluster_influence(keel(y ~ x, d)), "`cluster` must be given", class = "keel_error")
})

test_that("chunks are read a second time for their errors", {
  d <- clustered_data()
  d$g <- 1e5 * d$g
  d$g[3] <- d$x[7] <- NA
  chunks <- split(d, rep(1:3, 40))
  chunks[[2]]$g <- as.integer(chunks[[2]]$g)
  for (errors in list(list(vcov = "HC1"), list(vcov = "CR1", cluster = ~ g + t:f))) {
    given <- c(errors, alist(weights = w, subset = u > 5.2, offset = u / 2))
    whole <- do.call(keel, c(list(y ~ x * f, d), given))
    chunked <- do.call(keel_chunked, c(list(y ~ x * f, chunks), given))
    expect_equal(coef(summary(chunked)), coef(summary(whole)))
    expect_equal(anova(chunked), anova(whole))
  }
  refused <- function(text, ...) {
    expect_error(keel_chunked(y ~ x, chunks, ...), text, class = "keel_error")
  }
  refused("vcov = \"CR1\"", cluster = ~g)
  refused("HAC covariance needs all the rows", time = ~t)
  refused("must be a formula", vcov = "CR1", cluster = d$t)
  outside <- rep(1:2, 20)
  refused("chunk's own columns", vcov = "CR1", cluster = ~outside)
  expect_error(as_keel(chunked, "HC1"), class = "keel_error_no_rows")
  reads <- 0
  shrinking <- function(chunk) utils::head(chunk, 40 - (reads <<- reads + 1))
  refused("same each time", read = shrinking, vcov = "HC1")
})
