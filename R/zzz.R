# What every function that a user calls must do, added to each here so that none can forget. This
# file must be sourced last.
#
# * R may refuse memory to any line. So the body runs inside `on_failure()`, which gives that error
#   its class.
# * A fit may have been saved by an earlier release. So a method for the class "keel" first passes
#   it through `current_fit()`. The exports do that themselves, in `check_fit()`.

# Every export but the generic `collinearity()`, since `UseMethod()` cannot run inside another call.
entry_points <- c(
  "absorbed_effects", "as_keel", "best_blend", "case_influence", "cluster_influence",
  "collinear_design", "compare_fits", "diagnose", "fragility", "group_influence", "keel",
  "keel_chunked", "keel_control", "keel_estimator", "keel_fit", "lack_of_fit", "local_influence",
  "plot_ternary", "plot_trace", "pseudocomponents", "restriction_influence", "robust_distances",
  "scheffe", "shrinkage_path", "shrinkage_rules", "simulate_risk", "total_mse"
)

local({
  namespace <- topenv()
  methods <- ls(namespace, pattern = "[.]keel(_[a-z]+)?$|^collinearity[.]")
  of_fits <- setdiff(grep("[.]keel$", methods, value = TRUE), "print.summary.keel")
  for (name in c(entry_points, methods)) {
    code <- body(namespace[[name]])
    arguments <- if (name %in% of_fits) names(formals(namespace[[name]]))
    fit <- intersect(arguments, c("object", "x", "model", "mod", "fit", "formula", "z"))[1L]
    if (isTRUE(!is.na(fit))) {
      code <- bquote({
        if (!missing(.(as.name(fit)))) .(as.name(fit)) <- current_fit(.(as.name(fit)), .(fit))
        .(code)
      })
    }
    body(namespace[[name]]) <- call("on_failure", code)
  }
})
