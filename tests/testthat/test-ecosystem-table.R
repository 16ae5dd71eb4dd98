withr::local_pdf(NULL)
local_global_panel()

# `keel()` with some arguments set, as a function of a formula and data.
keel_fitter <- function(...) {
  function(formula, data, weights = NULL) {
    eval(as.call(c(quote(keel::keel), formula, substitute(data), list(...))), parent.frame())
  }
}

users <- list(
  lm = list(fit = evalq(lm(y ~ x1 + x2 + g, panel), globalenv()), fitter = lm),
  ols = list(method = "ols"), shrunk = list(k = 0.05)
)
users[-1] <- lapply(users[-1], function(settings) {
  fitter <- do.call(keel_fitter, settings)
  fit <- eval(as.call(c(fitter, quote(y ~ x1 + x2 + g), quote(panel))), globalenv())
  list(fit = fit, fitter = fitter, settings = settings)
})

results <- function(call, user) {
  env <- list2env(user, parent = globalenv())
  delayedAssign("engine", assign.env = env, if (is.null(user$settings)) {
    parsnip::linear_reg()
  } else {
    parsnip::set_engine(parsnip::linear_reg(penalty = !!user$settings$k), "keel",
                        method = !!c(user$settings$method, "ridge")[1])
  })
  utils::capture.output(value <- withr::with_seed(2, suppressMessages(eval(call, env))))
  all_numbers(value)
}

# What these return, in some versions, says nothing of the fit's estimates.
not_estimates <- c("get_datagrid", "qqPlot", "crPlots")

# These test the unshrunk estimate.
of_base <- c("coefci", "waldtest", "glht", "linearHypothesis", "Anova")

# Earlier versions take a fit for no model, or give it no intervals.
least_versions <- list(ggeffects = "2.0.0", parameters = "0.29.0")

for (package in names(ecosystem_calls)) {
  test_that(paste(package, "gives lm's numbers for least squares, and a shrunk fit's own"), {
    skip_if_not_installed(package, least_versions[[package]])
    for (name in names(ecosystem_calls[[package]])) {
      call <- ecosystem_calls[[package]][[name]]
      expected <- suppressWarnings(results(call, users$lm))
      expect_gt(length(expected), 0)
      expect_equal(results(call, users$ols), expected, tolerance = 1e-5, label = name)
      shrunk <- results(call, users$shrunk)
      expect_gt(sum(is.finite(shrunk)), 0)
      if (name %in% of_base) {
        # Least squares' tables have sums of squares too.
        expect_true(all(signif(shrunk, 6) %in% signif(expected, 6)), label = name)
      } else if (!name %in% not_estimates) {
        expect_false(isTRUE(all.equal(shrunk, expected, tolerance = 1e-5)), label = name)
      }
    }
  })
}

test_that("effects and fortify() give lm's numbers on awkward data", {
  skip_if_not_installed("effects")
  skip_if_not_installed("ggplot2")
  pairs <- awkward_pairs()
  expect_all_as_lm(pairs, effects::Effect("g", fit)[c("fit", "lower", "upper")])
  expect_all_as_lm(pairs, ggplot2::fortify(fit), skip = c("zero", "excluded"))
  expect_all_as_lm(pairs["excluded"], ggplot2::fortify(fit, panel)[c(".cooksd", ".fitted")])
  expect_equal(ggplot2::fortify(pairs$zero$keel)$.hat[c(3, 20)], c(0, 0))
  refuse <- function(fit, text) expect_error(effects::allEffects(fit), text, class = "keel_error")
  refuse(keel(y ~ g, panel, contrasts = "one_hot"), "one_hot")
  refuse(keel(y ~ x1, panel, absorb = ~g), "`absorb`")
  refuse(keel(y ~ scheffe(x1, x2, x3, x4), lubricant), "scheffe")
})

test_that("tune chooses k", {
  skip_if_not_installed("tune")
  model <- parsnip::set_engine(parsnip::linear_reg(penalty = tune::tune()), "keel")
  folds <- withr::with_seed(1, rsample::vfold_cv(panel, 2))
  tuned <- tune::tune_grid(model, y ~ x1 + x2, folds, grid = data.frame(penalty = c(0.01, 50)))
  expect_equal(tune::select_best(tuned, metric = "rmse")$penalty, 0.01)
})
