skip_if_not_installed("ggplot2", "3.4.0")
withr::local_pdf(NULL)

fit <- keel(Employed ~ ., longley)

# What a ggplot's layers of one geom hold, once built.
built <- function(plot, geom) {
  chosen <- vapply(plot$layers, function(layer) inherits(layer$geom, geom), NA)
  ggplot2::ggplot_build(plot)$data[[which(chosen)[1]]]
}

axis_of <- function(plot, panel, axis) {
  scale <- ggplot2::ggplot_build(plot)$layout$panel_params[[panel]][[axis]]
  breaks <- scale$get_breaks()
  setNames(breaks, scale$get_labels())[!is.na(breaks)]
}

test_that("each result with a plot has an autoplot of the same data", {
  cars <- keel(mpg ~ wt + hp + qsec, mtcars)
  results <- list(
    fit, case_influence(fit), local_influence(fit), group_influence(fit), collinearity(fit),
    cluster_influence(cars, mtcars$carb), fragility(cars, "hp"), robust_distances(cars),
    diagnose(lm(weight ~ Time + Diet, ChickWeight)),
    shrinkage_path(fit), simulate_risk(diag(3)[c(1:3, 1:3), ], 1:3, 1, list(a = list(k = 1)), 2)
  )
  methods <- getNamespaceInfo("keel", "S3methods")
  plotted <- setdiff(methods[methods[, 1] == "plot", 2], "keel_multi")
  expect_setequal(vapply(results, function(x) class(x)[1], ""), plotted)
  for (result in results) {
    picture <- ggplot2::autoplot(result)
    expect_silent(ggplot2::ggplotGrob(picture))
    value <- plot(result)
    if (is.data.frame(value)) {
      expect_equal(picture$data, value, ignore_attr = TRUE)
    }
    expect_error(ggplot2::autoplot(result, colour = 2), "`colour`", class = "keel_error")
  }
})

test_that("the marks are the fit's numbers", {
  points <- built(ggplot2::autoplot(fit), "GeomPoint")
  expect_close(points[points$PANEL == 1, c("x", "y")], list(fitted(fit), residuals(fit)))
  expect_close(points[points$PANEL == 4, c("x", "y")], list(hatvalues(fit), rstandard(fit)))
  distances <- ggplot2::autoplot(case_influence(fit), "cooks_d", id_n = 1)
  expect_close(built(distances, "GeomSegment")$yend[1:16], cooks.distance(fit))
  expect_equal(built(distances, "GeomText")$label, names(which.max(cooks.distance(fit))))
  path <- shrinkage_path(fit, k = c(0.001, 0.01, 0.1, 1))
  trace <- built(ggplot2::autoplot(path, "trace"), "GeomPath")
  expect_close(sort(trace$y), sort(as.matrix(plot(path, "trace")$trace[-1])))
  expect_close(unique(trace$x), -3:0)
})

test_that("each facet has its own axes and limits", {
  picture <- ggplot2::autoplot(collinearity(fit))
  vifs <- built(picture, "GeomPoint")[7:12, ]
  rows <- axis_of(picture, 1, "y")
  expect_close(10^vifs$x, collinearity(fit)$vif[names(rows)[match(vifs$y, rows)]])
  ticks <- axis_of(picture, 1, "x")
  expect_close(10^ticks, as.double(names(ticks)))
  expect_named(axis_of(picture, 2, "x"), names(coef(fit)))
  # Cook's contours run to infinity, and must not stretch the frame.
  contours <- built(ggplot2::autoplot(fit, 5), "GeomPath")
  expect_lt(max(abs(contours$y)), 1.5 * max(abs(rstandard(fit))))
})

test_that("a crowd is thinned, and odd fits are drawn", {
  problem <- random_problem(1, n = 50000, p = 2)
  large <- keel_fit(problem$x, problem$y)
  points <- built(ggplot2::autoplot(large, 1), "GeomPoint")
  expect_lt(nrow(points), 25000)
  expect_equal(range(points$y), range(residuals(large)))
  wide <- keel(y ~ ., hald[1:4, ])
  odd <- list(
    wide, collinearity(update(wide, method = "ols")), keel(y ~ 1, hald),
    awkward_pairs()$excluded$keel, shrinkage_path(fit, k = 0.1)
  )
  for (result in odd) {
    expect_silent(ggplot2::ggplotGrob(ggplot2::autoplot(result)))
  }
})
