test_that("the fits that each format version saved still open, whole", {
  for (version in seq_len(format_version)) {
    saved <- readRDS(test_path("fixtures", paste0("format-", version, ".rds")))
    for (name in names(saved)) {
      fit <- saved[[name]]$fit
      expect_identical((if (name == "several") fit$y else fit)$format_version, version)
      expected <- saved[[name]]$results
      if (version <= 2L && fit$method != "ols") {
        expected <- with_total_by_formula(expected, fit, name)
      }
      if (version == 2L && name %in% c("liu", "weighted_gram")) {
        expected <- with_refits_by_formula(expected, fit)
      }
      expect_equal(saved_results(fit, name), expected, tolerance = 1e-6, label = name)
      if (version <= 2L && name %in% all_methods) {
        model <- lm(y ~ ., hald)
        expect_equal(confint(fit), confint(model))
        expect_equal(vcov(as_keel(fit, "HC1"), "unshrunk"), vcov(as_keel(model, "HC1")))
      }
      expect_output(print(summary(fit)), "Coefficients")
    }
  }
})

test_that("a fit from a later format is refused, whatever reads it", {
  fit <- keel(y ~ ., hald)
  fit$format_version <- format_version + 1L
  for (read in list(print, summary, vcov, predict, hatvalues, case_influence)) {
    expect_error(read(fit), "Update keel", class = "keel_error_format")
  }
})
