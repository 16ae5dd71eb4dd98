# docs/ holds pages of its own, so the site is built elsewhere.
destination: .build/site

template:
  bootstrap: 5

reference:
  - title: Overview
    contents: [keel-package]
  - title: Check a regression
    contents:
      - diagnose
      - collinearity
      - plot.keel_collinearity
      - robust_distances
      - plot.keel_distances
  - title: Fit
    contents: [keel, keel_control, keel-robust, keel-multi, keel_chunked, as_keel, update.keel]
  - title: Read a fit
    contents:
      - summary.keel
      - vcov.keel
      - predict.keel
      - plot.keel
      - anova.keel
      - drop1.keel
      - lack_of_fit
      - keel-methods
      - keel-design
      - absorbed_effects
  - title: Find what drives a fit
    contents:
      - case_influence
      - hatvalues.keel
      - group_influence
      - cluster_influence
      - fragility
      - local_influence
      - restriction_influence
  - title: Choose an estimator
    contents:
      - shrinkage_rules
      - shrinkage_path
      - plot.keel_path
      - compare_fits
      - total_mse
      - simulate_risk
      - plot.keel_risk
      - collinear_design
      - keel_estimator
  - title: Mixture experiments
    contents: [scheffe, pseudocomponents, plot_ternary, plot_trace, best_blend]
  - title: Other packages
    contents: [keel-ecosystem, autoplot.keel]
  - title: Warnings and errors
    contents: [keel-abilities, keel-arguments, keel-data-checks]
  - title: Data
    contents: [hald, lubricant, masking]

articles:
  - title: Start here
    navbar: ~
    contents: [keel]
  - title: Analyses
    navbar: Analyses
    contents: [errors, longley, masking, fragility, hald, lubricant]
  - title: Methods
    navbar: Methods
    contents: [estimators, methods]
