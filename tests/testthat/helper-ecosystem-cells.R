# The cells of test-ecosystem-cross.R, by package. See helper-ecosystem-cross.R.

cross_cells <- function() { # nolint start: object_usage_linter.
  rows <- "`residuals()`"
  scores <- "A sandwich covariance"
  hac <- c(scores, "A prewhitened or automatic HAC from sandwich")
  own <- function(...) foreign_use(c(...))
  lmtest <- function(name) {
    call <- bquote(getExportedValue("lmtest", .(name))(fit)$statistic)
    do.call(cell, list(call, own(paste0("lmtest::", name))))
  }
  zero <- "zero_weights"
  # The default of `vcovCL()` is HC1 for least squares alone.
  hc0 <- c("free", "shrunk", "components", "robust")
  unlisted <- c("absorbed", "undetermined")
  list(
    sandwich = list(
      cell(variances(sandwich::vcovHC(fit)), scores),
      cell(
        variances(sandwich::vcovHC(fit, omega = function(residuals, diaghat, df) residuals^2 / df)),
        scores, may_object = "absorbed"
      ),
      cell(variances(sandwich::meatHC(fit)), c(scores, own("sandwich::meatHC"))),
      cell(variances(sandwich::sandwich(fit, adjust = TRUE)), scores),
      cell(variances(sandwich::vcovOPG(fit, TRUE)), c(scores, own("sandwich::vcovOPG"))),
      cell(variances(sandwich::vcovCL(fit, data$firm)), scores, differ = hc0, may_object = zero),
      cell(variances(sandwich::vcovCL(fit, data$firm, "HC1")), scores, may_object = zero),
      cell(
        variances(sandwich::vcovCL(fit, data$firm, "HC2")),
        c(scores, "A clustered HC2 or HC3 from sandwich"), may_object = zero
      ),
      cell(variances(sandwich::vcovPL(fit, data$firm, data$year)), scores, may_object = zero),
      cell(
        variances(sandwich::vcovPC(fit, data$firm, data$year, pairwise = TRUE)),
        c(scores, own("sandwich::meatPC")), may_object = zero
      ),
      cell(variances(sandwich::vcovHAC(fit)), hac, may_object = zero),
      cell(variances(sandwich::NeweyWest(fit)), hac, may_object = zero),
      cell(variances(sandwich::NeweyWest(fit, 2, NULL, FALSE, TRUE)), scores, may_object = zero),
      # Older versions drop an lm's weights.
      cell(
        variances(sandwich::vcovBS(fit, R = 3)), "A resampled covariance",
        differ = c("weighted", zero)
      )
    ),
    clubSandwich = list(
      cell(variances(clubSandwich::vcovCR(fit, data$firm, "CR2")), own("clubSandwich::vcovCR")),
      cell(
        clubSandwich::coef_test(fit, "CR2", cluster = data$firm)[c("SE", "df_Satt", "p_Satt")],
        own("clubSandwich::vcovCR")
      )
    ),
    lmtest = c(
      lapply(c("bgtest", "bptest", "gqtest", "harvtest", "raintest", "resettest"), lmtest),
      list(
        cell(lmtest::hmctest(fit, nsim = 2)$statistic, own("lmtest::hmctest")),
        cell(of_slopes(lmtest::coeftest(fit)), tests = TRUE),
        cell(of_slopes(confint(lmtest::coeftest(fit))), tests = TRUE),
        cell(of_slopes(lmtest::coefci(fit)), tests = TRUE),
        cell(
          lmtest::waldtest(fit, . ~ . - x2)$F, tests = TRUE,
          may_object = c("matrix", "sparse", "mixture", "components")
        )
      )
    ),
    multcomp = list(
      cell(
        summary(multcomp::glht(fit, rbind(grepl("x1$", names(coef(fit))) + 0)))$test$pvalues,
        tests = TRUE
      )
    ),
    car = list(
      cell(car::linearHypothesis(fit, grepl("x1$", names(coef(fit))) + 0)$F, tests = TRUE),
      cell(car::Anova(fit, type = 3)["x1", "Pr(>F)"], tests = TRUE, differ = "mixture"),
      cell(of_slopes(car::Confint(fit)), tests = TRUE),
      cell(of_slopes(car::Confint(fit, vcov. = 2 * vcov(fit))), tests = TRUE),
      cell(car::deltaMethod(fit, "x1 / x2")[1:2], own("car::deltaMethod"), TRUE),
      cell(
        car::confidenceEllipse(fit, grep("x[12]$", names(coef(fit))), draw = FALSE),
        "A test from the whole of `vcov()`", TRUE
      ),
      cell(variances(car::hccm(fit)), own("car::hccm")),
      cell(is.null(car::leveragePlots(fit, ~x1)) + 0, own("car::leveragePlot")),
      cell(is.null(car::ceresPlots(fit, ~x1)) + 0, own("car::ceresPlot")),
      cell(car::mcPlot(fit, "x1"), own("car::mcPlot")),
      cell(car::boxCox(fit, plotit = FALSE), own("car::boxCox")),
      cell(car::powerTransform(fit)$lambda, own("car::powerTransform")),
      cell(car::inverseResponsePlot(fit), own("car::inverseResponsePlot")),
      cell(car::spreadLevelPlot(fit), own("car::spreadLevelPlot"), differ = "robust"),
      cell(car::ncvTest(fit)$p, "`ncvTest()`", differ = "robust"),
      cell(car::outlierTest(fit)$p, "`outlierTest()`", differ = "robust"),
      cell(car::durbinWatsonTest(fit, simulate = FALSE)$dw, "`durbinWatsonTest()`")
    ),
    MASS = list(cell(MASS::stdres(fit), c(rows, own("stats::lm.influence")))),
    broom = list(
      cell(of_slopes(broom::tidy(fit, conf.int = TRUE)), tests = TRUE),
      cell(broom::glance(fit)[c("sigma", "df.residual", "nobs")])
    ),
    emmeans = list(
      cell(
        summary(emmeans::emmeans(fit, "x1"))[c("emmean", "SE", "df")],
        c(rows, own("emmeans::emmeans")), TRUE
      )
    ),
    effects = list(cell(effects::Effect("x1", fit)[c("fit", "se")], "`Effect()`", TRUE)),
    insight = list(
      cell(insight::get_data(fit)$x1, differ = "chunked"),
      cell(insight::get_response(fit), differ = "chunked", may_object = "chunked"),
      cell(insight::get_residuals(fit), own("insight::get_residuals")),
      cell(insight::get_sigma(fit)), cell(insight::n_obs(fit)), cell(insight::n_parameters(fit)),
      cell(insight::get_intercept(fit), own("insight::get_intercept"), differ = "mixture"),
      cell(insight::get_loglikelihood(fit), differ = "robust"),
      cell(insight::get_predicted(fit), rows),
      if (nzchar(system.file(package = "insight")) && utils::packageVersion("insight") >= "1.5.0") {
        cell(
          as.data.frame(insight::get_predicted(fit, data[paste(5:9), ], ci = 0.9)), tests = TRUE,
          may_object = "undetermined"
        )
      }
    ),
    parameters = list(
      cell(of_slopes(parameters::model_parameters(fit)), tests = TRUE),
      cell(
        of_slopes(parameters::standardize_parameters(fit)),
        own("datawizard::standardize"), TRUE
      ),
      cell(
        of_slopes(parameters::model_parameters(fit, standardize = "refit")),
        own("datawizard::standardize"), TRUE
      ),
      cell(
        of_slopes(parameters::standardize_parameters(fit, "basic")),
        own("parameters::standardize_info"), TRUE
      ),
      cell(
        of_slopes(parameters::equivalence_test(fit, c(-1, 1)), c("CI_low", "CI_high", "p")),
        "A test from the whole of `vcov()`", TRUE
      ),
      cell(
        of_slopes(parameters::simulate_parameters(fit, 2000), "Coefficient") |> round(-1),
        own("parameters::simulate_model"), TRUE
      ),
      cell(
        deviance(parameters::select_parameters(fit)), own("parameters::select_parameters"),
        differ = "absorbed", may_object = "components"
      )
    ),
    performance = list(
      cell(
        of_slopes(performance::check_collinearity(fit), "VIF"),
        own("performance::check_collinearity")
      ),
      cell(
        performance::check_autocorrelation(fit, nsim = 20),
        own("performance::check_autocorrelation")
      ),
      cell(
        performance::check_heteroscedasticity(fit),
        own("performance::check_heteroscedasticity")
      ),
      cell(performance::check_normality(fit), own("performance::check_normality")),
      cell(
        attr(performance::check_outliers(fit), "data")$Distance_Cook,
        own("performance::check_outliers")
      ),
      cell(
        performance::check_predictions(fit, iterations = 2),
        own("performance::check_predictions")
      ),
      cell(performance::performance_mae(fit), own("performance::performance_mae")),
      cell(performance::performance_rmse(fit)), cell(performance::performance_rse(fit), rows),
      cell(performance::r2_efron(fit), own("performance::r2_efron")),
      cell(performance::model_performance(fit, c("RMSE", "SIGMA")), differ = "chunked")
    ),
    marginaleffects = list(
      cell(
        marginaleffects::avg_comparisons(fit, variables = "x1")[c("estimate", "std.error")],
        c(rows, "A change in one component"), TRUE
      ),
      cell(
        marginaleffects::avg_comparisons(fit, variables = "x1", vcov = ~firm)$std.error,
        c(rows, "A change in one component"), differ = c(hc0, "matrix", "sparse")
      ),
      cell(
        marginaleffects::comparisons(fit, data[paste(5:6), ], "x1", "ratio")$std.error,
        "A change in one component", TRUE, may_object = unlisted
      ),
      cell(marginaleffects::avg_predictions(fit)$std.error, rows, TRUE, may_object = unlisted),
      cell(
        marginaleffects::hypotheses(fit, "x1 = x2")$std.error,
        own("marginaleffects::hypotheses"), TRUE
      )
    ),
    modelsummary = list(
      cell(
        of_slopes(modelsummary::get_estimates(fit), c("std.error", "p.value", "conf.low")),
        tests = TRUE
      )
    ),
    ggeffects = list(
      cell(
        as.data.frame(ggeffects::ggpredict(fit, "x1 [0.3]"))[2:5], tests = TRUE,
        may_object = c(unlisted, "chunked", "mixture")
      )
    )
  )
} # nolint end
