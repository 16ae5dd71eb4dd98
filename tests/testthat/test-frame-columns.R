clean <- keel(y ~ ., hald)

# The same fit, predictions and diagnostics as from the clean data.
expect_same_fit <- function(data, formula = y ~ ., ...) {
  fit <- keel(formula, data, ...)
  expect_close(list(coef(fit), fit$k, vcov(fit)), list(coef(clean), clean$k, vcov(clean)), 1e-11)
  expect_close(na.omit(predict(fit, data)), fitted(clean), 1e-11)
  expect_close(cooks.distance(fit), cooks.distance(clean), 1e-9)
  invisible(fit)
}

test_that("tibbles and data.tables fit as data frames do", {
  skip_if_not_installed("tibble")
  skip_if_not_installed("data.table")
  for (data in list(tibble::as_tibble(hald), data.table::as.data.table(hald))) {
    expect_same_fit(data)
    expect_equal(coef(keel_fit(subset(data, select = -y), data$y)), coef(clean))
  }
})

test_that("any column name works, and stays text in messages", {
  skip_if_not(l10n_info()[["UTF-8"]])
  sets <- list(
    c("mass (g)", "dur\u00e9e", "\u6e29\u5ea6", "a`b"),
    c("100%s%n", "{stop('run')}", "a\\b", "1st")
  )
  for (names in sets) {
    data <- setNames(hald, c(names, "y"))
    fit <- expect_same_fit(data)
    expect_named(coef(fit), names(coef(lm(y ~ ., data))))
    expect_output(print(summary(fit)), "Estimate")
    expect_output(print(collinearity(fit)))
    expect_close(
      local_influence(fit, "predictor", names[4])$c_max,
      local_influence(clean, "predictor", 4)$c_max
    )
    expect_close(predict(keel_fit(data[1:4], data$y), data), fitted(clean))
    for (name in names) {
      broken <- data
      broken[[name]][2] <- Inf
      expect_error(keel(y ~ ., broken), name, fixed = TRUE, class = "keel_error_data")
    }
  }
})

test_that("empty rows are left out", {
  text <- append(capture.output(write.csv(hald, row.names = FALSE)), c(",,,,", "", ",,,,"), 5)
  expect_same_fit(read.csv(text = text))
})

test_that("integer, Date, time and matrix columns count as numbers", {
  expect_same_fit(as.data.frame(c(lapply(hald[1:4], as.integer), hald[5])))
  expect_same_fit(
    transform(hald, x1 = as.Date(x1, "1970-01-01"), x2 = as.difftime(x2, units = "days"))
  )
  expect_same_fit(data.frame(y = hald$y, x = I(as.matrix(hald[1:3])), x4 = hald$x4))
  expect_same_fit(hald, cbind(y) ~ x1 + x2 + x3 + x4)
  data <- transform(hald, high = x1 > 8)
  expect_close(coef(keel(y ~ ., data)), coef(keel(y ~ ., transform(data, high = high + 0))))
})

test_that("integer64 columns are read as their numbers, inside terms too", {
  skip_if_not_installed("bit64")
  data <- transform(hald, x1 = bit64::as.integer64(x1), x2 = bit64::as.integer64(2 * x2))
  expect_same_fit(data, y ~ x1 + I(x2 * 0.5) + x3 + x4)
  expect_equal(coef(keel(x1 ~ y, data, weights = x2)), coef(keel(x1 ~ y, hald, weights = 2 * x2)))
  expect_close(coef(keel_fit(data["x1"], data$y)), coef(keel(y ~ x1, hald)))
})

test_that("labelled columns are read as their values, and declared missing codes as missing", {
  skip_if_not_installed("haven")
  data <- rbind(hald, c(99, 1, 1, 1, 1))
  data$x1 <- haven::labelled_spss(data$x1, c(refused = 99), na_values = 99)
  data$y <- haven::labelled(data$y, c(low = 1), label = "Heat")
  expect_same_fit(data)
})

test_that("unused factor levels are dropped", {
  data <- transform(hald, group = factor(rep_len(c("a", "b"), 13), c("z", "a", "q", "b")))
  expect_equal(coef(keel(y ~ ., data)), coef(keel(y ~ ., droplevels(data))))
})

test_that("columns and responses near 1e-160 and 1e160 give the same fit", {
  scalings <- list(c(1e160, 1e-160, 1, 1, 1), c(1e160, 1, 1, 1, 1e160), c(1, 1e-160, 1, 1, 1e-160))
  fits <- list(list("ols"), list("liu", d = "loo"), list("compound"), list("sk", robust = "huber"))
  for (units in scalings) {
    data <- as.data.frame(Map("*", hald, units))
    slopes <- units[5] / c(1, units[1:4])
    for (arguments in fits) {
      fit <- do.call(keel, c(list(y ~ ., data), arguments))
      ref <- do.call(keel, c(list(y ~ ., hald), arguments))
      scale_free <- function(x) {
        list(
          coef(summary(x))[, 3], summary(x)$r.squared, x$k, x$d, case_influence(x, "refit")$cooks_d,
          dfbetas(x), local_influence(x, "predictor")$c_max, group_influence(x)$cooks_d,
          collinearity(x)$condition_number
        )
      }
      expect_close(coef(fit) / slopes / coef(ref), rep(1, 5), 1e-7)
      expect_close(scale_free(fit), scale_free(ref), 1e-7)
    }
  }
})

test_that("unusable data are refused, with the column and the cause", {
  refuse <- function(text, data, ..., formula = y ~ .) {
    expect_error(keel(formula, data, ...), text, class = "keel_error")
  }
  refuse("`y`.*It is text", transform(hald, y = letters[1:13]))
  refuse("`y`.*It is a factor", transform(hald, y = gl(2, 1, 13)))
  refuse("`x1`.*It is a factor", transform(hald, x1 = gl(2, 1, 13)), formula = cbind(y, x1) ~ x2)
  refuse("`x2` must be finite.*row 3", transform(hald, x2 = replace(x2, 3, -Inf)))
  refuse("`y` must be finite", transform(hald, y = 1 / (y - y[1])))
  refuse("`log\\(x1 - 1\\)` must be finite", hald, formula = y ~ log(x1 - 1))
  refuse("`x1` must be finite", transform(hald, x1 = 1 / (x1 - 7)), formula = y ~ poly(x1, 2))
  refuse("`x3` must have no missing", transform(hald, x3 = replace(x3, 1, NA)), na.action = na.fail)
  refuse("No rows are left.*`x3`", transform(hald, x3 = NA))
  refuse("No rows are left", hald[0, ])
  refuse("`sep = `", read.csv(text = "y;x\n1;2"))
  refuse("`z` must be numeric", transform(hald, z = 1i))
  refuse("`z` must have at least two levels", transform(hald, z = "a"))
  expect_error(keel(y ~ ., hald, weights = x1 - 2), "`weights`.*negative", class = "keel_error")
  expect_error(keel(y ~ ., hald, weights = 0 * x1), "positive weight", class = "keel_error_no_rows")
  x <- as.matrix(hald[1:4])
  expect_error(keel_fit(replace(x, 30, NA), hald$y), "`x3`.*row 4", class = "keel_error_data")
})
