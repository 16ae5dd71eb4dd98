# The printouts of case, cluster, group and local influence.

#' @rdname case_influence
#' @param x A result of `case_influence()`.
#' @param n The most cases to print. Flagged cases come first.
#' @param digits Significant digits to print.
#' @export
print.keel_influence <- function(x, n = 10, digits = 3, ...) {
  if (!has_flags(x)) {
    return(NextMethod())
  }
  check_dots(print_arguments)
  title <- paste("Case influence, by", attr(x, "deletion"), "deletion")
  print_flagged(x, title, "cases", n, digits)
}

#' @rdname cluster_influence
#' @param n The most clusters to print. Flagged clusters come first.
#' @param digits Significant digits to print.
#' @export
print.keel_clusters <- function(x, n = 10, digits = 3, ...) {
  if (!has_flags(x)) {
    return(NextMethod())
  }
  check_dots(print_arguments)
  print_flagged(x, "Cluster influence", "clusters", n, digits)
  lost <- is.na(colSums(attr(x, "changes"))) & !is.na(attr(x, "coefficients"))
  if (any(lost)) {
    print_wrapped(
      "Some cluster is needed to determine ", format_names(names(lost)[lost]),
      ", so the jackknife gives NA for ", if (sum(lost) == 1L) "it." else "those."
    )
  }
  invisible(x)
}

# The `n` rows that stand out most, in a table of `units` with cut-offs.
print_flagged <- function(x, title, units, n, digits) {
  cutoffs <- attr(x, "cutoffs")
  digits <- check_count(digits, max = 22)
  print_wrapped(title)
  print_wrapped("Estimator: ", attr(x, "estimator"))
  limits <- paste(names(cutoffs), vapply(cutoffs, format, "", digits = digits))
  print_wrapped("Cut-offs: ", paste(limits, collapse = ", "))
  cat(sum(x$flagged), " of ", nrow(x), " ", units, " are flagged.\n\n", sep = "")

  ranking <- order(!x$flagged, !is.nan(x$cooks_d), -x$cooks_d)
  shown <- x[utils::head(ranking, if (identical(n, Inf)) n else check_count(n)), ]
  crossed <- abs(as.matrix(shown[names(cutoffs)])) > rep(cutoffs, each = nrow(shown))
  table <- format(
    shown[setdiff(names(shown), c("flagged", "rstandard", "covratio"))], digits = digits
  )
  for (name in names(cutoffs)) {
    table[[name]] <- paste0(table[[name]], ifelse(crossed[, name] %in% TRUE, "*", " "))
  }
  print(table)
  if (nrow(shown) < nrow(x)) {
    cat("... and ", nrow(x) - nrow(shown), " more ", units, "\n", sep = "")
  }
  cat("* beyond that measure's cut-off\n")
  invisible(x)
}

#' @rdname group_influence
#' @param x A result of `group_influence()`.
#' @param digits Significant digits to print.
#' @export
print.keel_groups <- function(x, digits = 4, ...) {
  if (is.null(attr(x, "exact")) || !all(c("cases", "drops_rank") %in% names(x))) {
    return(NextMethod())
  }
  check_dots(print_arguments)
  visited <- attr(x, "visited")
  print_wrapped("Group influence", if (!attr(x, "exact")) {
    ": from a heuristic search, so a larger set may exist"
  } else if (!is.null(visited)) {
    paste0(": proved, by visiting ", format(100 * visited, digits = 2), "% of the sets")
  })
  print_wrapped("Estimator: ", attr(x, "estimator"))
  cat("\n")
  table <- x[setdiff(names(x), if (!any(x$drops_rank)) "drops_rank")]
  table$cases <- format_sets(table$cases)
  print(table, digits = check_count(digits, max = 22))
  undefined <- attr(x, "undefined")
  if (length(undefined) > 0L) {
    print_wrapped(
      "Some sets lower the rank, and have no distance: ",
      paste(utils::head(format_sets(undefined), 3L), collapse = ", "),
      if (length(undefined) > 3L) ", ..."
    )
  }
  invisible(x)
}

format_sets <- function(sets, most = 12L) {
  vapply(sets, function(set) {
    paste0(
      "{", paste(c(utils::head(set, most), if (length(set) > most) "..."), collapse = ", "), "}"
    )
  }, "")
}

#' @rdname local_influence
#' @param x A result of `local_influence()`.
#' @param n The most cases to print.
#' @param digits Significant digits to print.
#' @export
print.keel_local <- function(x, n = 6, digits = 4, ...) {
  check_dots(print_arguments)
  digits <- check_count(digits, max = 22)
  print_wrapped(
    "Local influence on the ", attr(x, "measure"), ", perturbing ", attr(x, "perturbed")
  )
  print_wrapped("Estimator: ", attr(x, "estimator"))
  cat("Largest curvature: ", format(x$c_max, digits = digits), "\n\nLeading cases:\n", sep = "")
  table <- cbind(l_max = case_direction(x), curvature = x$curvature)
  print(table[top_cases(abs(table[, 1L]), check_count(n)), , drop = FALSE], digits = digits)
  if (!is.null(x$by_variable)) {
    cat("(l_max is the length of the case's row)\n\nLargest curvature of each column alone:\n")
    print(x$by_variable, digits = digits)
  }
  invisible(x)
}

# One value for each case: l_max itself, or the length of the case's row of it.
case_direction <- function(x) {
  if (is.matrix(x$l_max)) sqrt(rowSums(x$l_max^2)) else x$l_max
}

# Whether a table still has its cut-offs, and the columns that they apply to.
has_flags <- function(x) {
  !is.null(attr(x, "cutoffs")) && all(c(names(attr(x, "cutoffs")), "flagged") %in% names(x))
}
