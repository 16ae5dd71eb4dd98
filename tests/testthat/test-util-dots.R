fit <- keel(mpg ~ wt + hp, mtcars)

from_package <- function(code) {
  eval(call("function", NULL, substitute(code)), list(fit = fit), asNamespace("utils"))()
}

test_that("no registered method swallows an unknown argument", {
  withr::local_pdf(NULL)
  blends <- with(lubricant, scheffe(x1, x2, x3, x4))
  objects <- list(
    keel = fit, summary.keel = summary(fit), keel_collinearity = collinearity(fit),
    keel_comparison = compare_fits(fit), keel_distances = robust_distances(fit),
    keel_groups = group_influence(fit), keel_influence = case_influence(fit),
    keel_local = local_influence(fit), keel_path = shrinkage_path(fit), scheffe = blends,
    keel_risk = simulate_risk(diag(3)[c(1:3, 1:3), ], 1:3, 1, list(a = list(k = 1)), 2),
    default = as.matrix(hald), formula = mpg ~ wt, lm = lm(mpg ~ wt, mtcars),
    keel_clusters = cluster_influence(fit, ~cyl), keel_diagnosis = diagnose(fit),
    keel_fragility = fragility(fit, "wt", search = "heuristic"),
    keel_omitted = keel_chunked(Ozone ~ Wind, list(airquality))$na.action
  )
  objects$keel_multi <- update(fit, cbind(mpg, qsec) ~ .)
  objects$keel_joint <- case_influence(objects$keel_multi)
  methods <- getNamespaceInfo("keel", "S3methods")
  methods <- methods[!methods[, 3] %in% "refuse_several", ]
  swallows <- function(generic, class) {
    method <- get(paste(generic, class, sep = "."), asNamespace("keel"))
    if (!"..." %in% names(formals(method))) {
      return(FALSE)
    }
    outcome <- tryCatch(
      capture.output(suppressWarnings(method(objects[[class]], unheard_of = 1))),
      keel_error = conditionMessage, error = function(error) ""
    )
    !any(grepl("unheard_of", outcome))
  }
  found <- mapply(swallows, methods[, 1], methods[, 2])
  expect_gt(length(found), 70)
  swallowing <- paste(methods[found, 1], methods[found, 2], sep = ".")
  expect_identical(swallowing, character())
})

test_that("a misspelt argument gets the nearest name", {
  offer <- function(code, name) {
    expect_error(code, paste0("Did you mean `", name, "`"), class = "keel_error_argument")
  }
  offer(predict(fit, newx = mtcars), "newdata")
  offer(predict(fit, new_data = mtcars), "newdata")
  offer(predict(fit, data = mtcars), "newdata")
  offer(predict(fit, se_fit = TRUE), "se.fit")
  offer(vcov(fit, vcov_type = "sampling"), "type")
  offer(summary(fit, type = "sampling"), "vcov_type")
  offer(confint(fit, conf.level = 0.9), "level")
  offer(plot(fit, mian = "a"), "main")
  offer(lapply(list(fit), residuals, tpye = "pearson"), "type")
  expect_error(coef(fit, lambda = 1), "It takes `scale` and `complete`", class = "keel_error")
  expect_error(fitted(fit, mtcars), "without a name", class = "keel_error")
})

test_that("each argument of lm's methods is implemented, accepted or refused by name", {
  generics <- c(
    "predict", "summary", "plot", "residuals", "simulate", "vcov", "confint", "hatvalues",
    "rstandard", "rstudent", "cooks.distance", "dfbeta", "dfbetas", "print"
  )
  for (generic in generics) {
    ours <- getS3method(generic, "keel")
    theirs <- names(formals(getS3method(generic, "lm")))
    for (name in setdiff(theirs, c(names(formals(ours)), "main", "verbose"))) {
      expect_error(
        do.call(generic, c(list(fit), setNames(list(1), name))),
        paste0("does not implement `", name, "`"), class = "keel_error_argument"
      )
    }
  }
})

test_that("an argument with no effect in its call is a warning", {
  withr::local_pdf(NULL)
  idle <- alist(
    level = predict(fit, level = 0.9), terms = predict(fit, terms = "wt"),
    pred.var = predict(fit, interval = "confidence", pred.var = 1),
    weights = predict(fit, interval = "prediction", pred.var = 1, weights = 2),
    vcov_type = predict(fit, vcov_type = "sampling"), df = predict(fit, se.fit = TRUE, df = 3),
    offset = predict(fit, offset = 1:32), scale = predict(fit, scale = 1),
    seed = confint(fit, seed = 1), symbolic.cor = summary(fit, symbolic.cor = TRUE),
    vcov_type = confint(fit, vcov_type = "total", method = "bootstrap", replicates = 5),
    sd = rstandard(fit, "predictive", sd = 1), cook.levels = plot(fit, 1, cook.levels = 2),
    criterion = plot(shrinkage_path(fit), "trace", criterion = "gcv")
  )
  for (i in seq_along(idle)) {
    expect_warning(eval(idle[[i]]), paste0("`", names(idle)[i], "` has no effect"))
  }
})

test_that("another package's call is never broken by an argument that keel does not know", {
  expect_warning(value <- from_package(stats::coef(fit, later = 1)), class = "keel_warning")
  expect_identical(value, coef(fit))
  expect_warning(from_package(lapply(list(fit), stats::coef, later = 1)), "later")
  expect_silent(from_package(stats::predict(fit, level = 0.9, verbose = FALSE)))
  expect_error(from_package(stats::rstudent(fit, infl = 1)), class = "keel_error_argument")
})

test_that("what R passes as a matter of course is accepted", {
  results <- list(fit, summary(fit), case_influence(fit), collinearity(fit), compare_fits(fit))
  expect_output(print(results, quote = FALSE, right = TRUE, na.print = "", digits = 3), "ridge")
  expect_identical(nobs(fit, use.fallback = TRUE), 32L)
  expect_equal(as.formula(fit), mpg ~ wt + hp, ignore_attr = TRUE)
  expect_equal(coef(step(fit, trace = 0)), coef(fit))
  expect_identical(row.names(as.data.frame(compare_fits(fit), row.names = "a")), "a")
  skip_if_not_installed("ggplot2")
  smooth <- ggplot2::ggplot(mtcars, ggplot2::aes(wt, mpg)) +
    ggplot2::geom_smooth(method = keel, formula = y ~ x)
  drawn <- expect_silent(ggplot2::layer_data(smooth))
  expect_close(drawn$y, predict(keel(mpg ~ wt, mtcars), data.frame(wt = drawn$x)))
})

test_that("lm's further arguments give lm's numbers", {
  pairs <- awkward_pairs()
  expect_all_as_lm(
    pairs, summary(fit, correlation = TRUE)$correlation, rstandard(fit, sd = 2),
    cooks.distance(fit, sd = 2)
  )
  other <- panel_data()[5:40, ]
  expect_all_as_lm(
    pairs, model.frame(fit, data = other), model.frame(fit, subset = 3:30),
    model.frame(fit, na.action = na.pass), model.matrix(fit, subset = 3:30),
    model.matrix(fit, data = other, subset = 1:20, na.action = na.pass),
    skip = "zero"
  )
  tail_of <- function(fit, ...) {
    tail(capture.output(print(summary(fit, correlation = TRUE), ...)), 7)
  }
  expect_as_lm(pairs$logged, tail_of)
  expect_as_lm(pairs$logged, function(fit) tail_of(fit, symbolic.cor = TRUE))
  expect_false(any(grepl("Signif", capture.output(print(summary(fit), signif.stars = FALSE)))))
  expect_equal(summary(fit, "sampling", TRUE)$correlation, cov2cor(vcov(fit, "sampling")))
})

test_that("a coding or a scale that is not the fit's is refused", {
  coded <- keel(y ~ g, panel_data())
  own <- model.matrix(coded, contrasts.arg = coded$contrasts, xlev = coded$xlevels)
  expect_identical(own, model.matrix(coded))
  refuse <- function(code, text) expect_error(code, text, class = "keel_error")
  refuse(model.matrix(coded, contrasts.arg = list(g = "contr.sum")), "`contrasts.arg`")
  refuse(model.frame(coded, xlev = list(g = c("c", "b", "a"))), "`xlev`")
  refuse(model.frame(keel_fit(hald[1:4], hald$y), data = hald), "keel_fit")
  refuse(rstandard(update(fit, robust = "huber"), sd = 1), "`sd`")
})
