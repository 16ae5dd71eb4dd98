# What a printout says of a fit's errors, and of the tests that rest on them.

# The fit's `errors` by name, as in "CR2, clustered by firm (12 clusters)".
describe_errors <- function(fit) {
  type <- fit$se_type
  names <- setdiff(fit$errors$request$names, c("cluster", "time", "cluster1", "cluster2", "time1"))
  counts <- format_count(fit$errors$estimate$counts)
  by <- if (length(names) == length(counts)) paste0(" by ", format_list(names))
  switch(substr(type, 1L, 2L),
    HC = paste0(type, ", for unequal spread"),
    CR = paste0(type, ", clustered", by, " (", format_list(counts), " clusters)"),
    HA = paste0(type, ", for serial correlation", by, " (", counts, " periods)")
  )
}

# The covariance behind a table of Wald tests, for its title.
describe_covariance <- function(inference) {
  fit <- inference$fit
  kind <- if (!has_errors(fit) || !is_unshrunk(fit)) inference$type
  paste(c(kind, if (has_errors(fit)) fit$se_type, "covariance"), collapse = " ")
}

# Under about four degrees of freedom, t is a poor guide to a sandwich's tests (Tipton 2015).
few_df <- 4

group_unit <- function(type) switch(substr(type, 1L, 2L), CR = "cluster", HA = "period", "case")

# Sentences on the tests called `names`, whose errors have `df` degrees of freedom. Those that are
# `total` could not be the base estimate's, and those that are `lacking` are `NA`.
describe_tests <- function(fit, names, df, total, lacking, joint = FALSE) {
  unit <- group_unit(fit$se_type)
  listed <- function(chosen) format_names(names[which(chosen)], most = 5L)
  sandwich <- has_errors(fit) && !lacks_scale(fit)
  c(
    if (any(total)) {
      paste0(
        if (fit$df.residual == 0) {
          "With no degrees of freedom left, the unshrunk estimate has no tests. These"
        } else {
          paste0("The unshrunk estimate has no test of ", listed(total), ". Those tests")
        },
        " use the total errors, and hold only on average over the coefficients."
      )
    },
    if (sandwich && any(lacking)) {
      paste0(
        "There is no test of ", listed(lacking), ": ",
        if (joint) paste0("the ", unit, "s are too few for so many coefficients, or "),
        "one ", unit, " alone determines ", if (joint) "one of them." else "such an estimate."
      )
    },
    if (sandwich && any(df < few_df & !lacking, na.rm = TRUE)) {
      paste0(
        "Few ", unit, "s carry the evidence on ", listed(df < few_df & !lacking), ". With under ",
        few_df, " degrees of freedom, a p-value is rough."
      )
    }
  )
}

# The same for a result of `wald_tests()`, as lines for a table's heading.
describe_wald <- function(inference, tests, names = rownames(tests)) {
  lacking <- is.na(tests[, "f"]) & !is.na(tests[, "df"]) & tests[, "df"] > 0
  notes <- describe_tests(
    inference$fit, names, tests[, "error_df"], tests[, "total"] %in% 1, lacking, joint = TRUE
  )
  unlist(lapply(notes, strwrap, exdent = 2L))
}
