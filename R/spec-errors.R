# From `vcov`, `cluster` and `time` to a request for errors, which `R/fit-errors.R` describes.

error_types <- c("iid", paste0("HC", 0:3), paste0("CR", 0:3), "HAC")

# A list of the `type`, and of the `grouping` that gives its clusters or periods. `NULL` for "iid".
error_choice <- function(vcov, cluster, time) {
  cluster <- check_evaluates(cluster, "cluster")
  time <- check_evaluates(time, "time")
  if (inherits(vcov, "formula")) {
    if (!is.null(cluster)) {
      stop_errors("Give the clusters once.", "Both `vcov` and `cluster` have them.")
    }
    return(error_choice(NULL, vcov, time))
  }
  type <- error_type(vcov) %||% if (!is.null(cluster)) "CR2" else if (!is.null(time)) "HAC"
  if (is.null(type)) {
    return(NULL)
  }
  check_choice_agrees(type, c(cluster = !is.null(cluster), time = !is.null(time)))
  grouping <- if (!is.null(cluster)) {
    check_ways(new_grouping(cluster, "cluster"), 2L, "one or two ways of clustering")
  } else if (!is.null(time)) {
    check_ways(new_grouping(time, "time"), 1L, "one order of the periods")
  }
  if (type != "iid") list(type = type, grouping = grouping)
}

# estimatr takes a column's bare name. keel does not, since a column called `cluster` would then
# hide a function's argument of that name.
check_evaluates <- function(x, name) {
  explain_failure(
    x, paste0("`", name, "` must be a one-sided formula or a vector."),
    paste0("To name a column, write `", name, " = ~ column`.")
  )
}

error_type <- function(vcov) {
  if (is.null(vcov)) {
    return(NULL)
  }
  types <- c(error_types, "HC1")
  found <- if (rlang::is_string(vcov)) match(toupper(vcov), toupper(c(error_types, "hetero")))
  if (!isTRUE(found > 0L)) {
    stop_errors(
      paste0("`vcov` must be one of ", format_strings(error_types), ", or a formula of clusters."),
      describe(vcov),
      "For clusters, write `cluster = ~ firm`. Stata's and fixest's then have `vcov = \"CR1\"`."
    )
  }
  types[[found]]
}

# The argument that gives the groups of a type of errors, if it has any.
grouped_by <- function(type) if (type == "HAC") "time" else if (startsWith(type, "CR")) "cluster"

# `given` says whether there is a `cluster`, and a `time`.
check_choice_agrees <- function(type, given) {
  if (all(given)) {
    stop_errors(
      "Give `cluster` or `time`, not both.",
      advice = "For a panel with shocks to firms and to years, use `cluster = ~ firm + year`."
    )
  }
  wanted <- grouped_by(type)
  for (name in setdiff(names(which(given)), wanted)) {
    suits <- if (name == "time") "HAC" else paste0("CR", 0:3)
    stop_errors(
      paste0("With `", name, "`, `vcov` must be ", format_strings(suits), "."), describe(type),
      paste0("Leave out `vcov` or `", name, "`.")
    )
  }
  if (identical(wanted, "cluster") && !given[["cluster"]]) {
    stop_errors(
      paste0("`vcov = \"", type, "\"` needs `cluster`."), "It is missing.",
      "For example, `cluster = ~ firm`. For unequal spread alone, use `vcov = \"HC2\"`."
    )
  }
}

check_ways <- function(grouping, most, rule) {
  if (length(grouping$terms) > most) {
    stop_errors(
      paste0("`", grouping$argument, "` must give ", rule, "."),
      paste0("It gives ", length(grouping$terms), ": ", format_names(names(grouping$terms)), "."),
      "For the combinations of two variables, write `~ a:b`."
    )
  }
  grouping
}

stop_errors <- function(rule, finding = NULL, advice = NULL) {
  stop_keel(rule, finding, advice, class = c("errors", "argument"))
}

# `values` has each variable of the choice's grouping, for the `n` rows that are called `cases`.
error_request <- function(choice, values, n, cases = NULL) {
  if (is.null(choice)) {
    return(NULL)
  }
  grouping <- choice$grouping
  request <- list(type = choice$type, ways = list(), names = names(grouping$terms), labels = list())
  if (is.null(grouping)) {
    # Without `time`, each row is a period.
    return(replace(request, "ways", list(if (choice$type == "HAC") list(seq_len(n)))))
  }
  if (choice$type == "HAC") {
    Map(check_ordered, values, grouping$names)
  }
  ways <- unname(group_levels(grouping, values, cases = cases)$terms)
  request$ways <- lapply(ways, function(way) as.integer(way$codes))
  request$labels <- lapply(ways, `[[`, "labels")
  if (length(ways) == 2L) {
    pairs <- pair_codes(ways[[1L]]$codes, ways[[2L]]$codes, length(ways[[2L]]$labels))
    request$ways[[3L]] <- match(pairs, unique(pairs))
  }
  request
}

# Text sorts into time's order only if it has one pattern, and starts with the year.
check_ordered <- function(x, name) {
  labels <- if (is.character(x)) stats::na.omit(unique(x))
  sorts <- length(unique(gsub("[0-9]", "0", labels))) <= 1L &&
    all(grepl("^([0-9]{4}|[0-9]+$)", labels))
  if (!sorts) {
    stop_keel(
      "`time` must say in which order the periods come.",
      paste0(format_names(name), " is text, such as ", format_strings(labels[[1L]]), "."),
      "Convert it to numbers or dates, or to a factor whose levels are in time's order.",
      class = c("errors", "data")
    )
  }
}
