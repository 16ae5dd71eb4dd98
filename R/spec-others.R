# Arguments that users bring from other packages.

# Other packages' arguments for fitting, each with keel's way.
other_arguments <- function() {
  c(
    refusals(c("lambda", "K", "penalty", "ridge"), paste(
      "The ridge constant is `k`.",
      "For columns of variance 1, as in `MASS::lm.ridge()`, use `k = lambda / n`."
    )),
    refusals(c("alpha", "mixture"), "keel has no lasso. Its ridge penalty is set by `k`."),
    refusals(c("clusters", "id"), "Write `cluster = ~ firm`."),
    refusals(c("se_type", "se", "vce", "ssc"), "Choose the errors with `vcov`, such as \"HC2\"."),
    refusals(c("fixed_effects", "fixef", "fe", "index"), "Write `absorb = ~ firm + year`."),
    refusals(c("panel.id", "order.by"), "Write `time = ~ year`, or `cluster = ~ firm`."),
    refusals(c("standardize", "scaling", "center"), "Choose the columns' scaling with `scale`."),
    refusals(c("ncomp", "num_comp"), "Give the number of `components`."),
    refusals("penalty.factor", "Write `control = keel_control(penalty_factor = )`, or use `free`."),
    refusals(c("nfolds", "foldid"), "Write `k = \"cv\"` and `control = keel_control(folds = )`."),
    refusals(c("psi", "init"), "Choose a robust base with `robust`, such as \"mm\"."),
    refusals("family", "keel fits only the linear model. For other families, see `glm()`.")
  )
}

# Refuses all that is in the `...` of the function called `name`, which has them only so that it can
# say what keel's own argument is.
check_no_others <- function(name) {
  env <- parent.frame()
  count <- eval(quote(...length()), env)
  if (count > 0L) {
    unknown <- eval(quote(...names()), env) %||% character(count)
    unknown[is.na(unknown)] <- ""
    stop_keel(
      paste0("Each argument of `", name, "()` must be one that it uses."),
      describe_unknown(unknown), advise_fitting(unknown, names(formals(get(name))))
    )
  }
}

advise_fitting <- function(unknown, known) {
  others <- other_arguments()
  settings <- intersect(unknown, if ("control" %in% known) names(formals(keel_control)))
  advice <- c(
    unique(unname(others[intersect(unknown, names(others))])),
    sprintf("Write `control = keel_control(%s = )`.", settings)
  )
  if (length(advice) > 0L) advice else advise_names(unknown, setdiff(known, "..."), NULL)
}
