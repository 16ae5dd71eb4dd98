# The arguments that put rows into groups: `absorb`, `cluster` and `time`. A grouping is a list of:
#
# * `argument`, its name, and `names`, those of its variables.
# * `terms`, which has for each term the positions of its variables.
# * `expressions`, to be evaluated in the data and then in `env`. Or, if it was given as vectors,
#   the `vectors`.

# `x` is a one-sided formula, a vector, or a list of vectors.
new_grouping <- function(x, argument) {
  if (inherits(x, "formula")) formula_grouping(x, argument) else vector_grouping(x, argument)
}

formula_grouping <- function(formula, argument) {
  one_sided <- inherits(formula, "formula") && length(formula) == 2L
  if (one_sided) {
    check_grouping_operators(formula, argument)
  }
  terms <- if (one_sided) or_else(stats::terms(formula), function(error) NULL)
  uses <- term_variables(terms)
  used <- rowSums(uses) > 0
  if (!any(used)) {
    example <- c(absorb = "~ firm + year", cluster = "~ firm", time = "~ year")[[argument]]
    stop_keel(
      paste0("`", argument, "` must be a one-sided formula of variables, such as `", example, "`."),
      if (inherits(formula, "formula")) {
        paste0("It is ", format_names(deparse1(formula)), ".")
      } else {
        describe(formula)
      }
    )
  }
  uses <- uses[used, , drop = FALSE]
  expressions <- as.list(attr(terms, "variables"))[-1L][used]
  list(
    argument = argument, names = rownames(uses),
    terms = sapply(colnames(uses), function(term) unname(which(uses[, term])), simplify = FALSE),
    expressions = stats::setNames(expressions, paste0(argument, seq_along(expressions))),
    env = environment(formula)
  )
}

vector_grouping <- function(x, argument) {
  if (is.matrix(x) && argument == "cluster") {
    # As in sandwich, each column is a way.
    x <- as.data.frame(x)
  }
  several <- is.list(x) && !inherits(x, "POSIXlt")
  values <- lapply(if (several) as.list(x) else stats::setNames(list(x), argument), as_labels)
  if (length(values) == 0L || !all(vapply(values, function(x) is.atomic(x) && !is.null(x), NA))) {
    stop_keel(
      paste0(
        "`", argument, "` must be ", if (argument != "absorb") "a one-sided formula, ",
        "a vector with a value for each row, or a list of such vectors."
      ),
      describe(x)
    )
  }
  numbered <- paste0(argument, seq_along(values))
  names <- make.unique(ifelse(nzchar(rlang::names2(values)), rlang::names2(values), numbered))
  list(
    argument = argument, names = names, terms = stats::setNames(as.list(seq_along(values)), names),
    vectors = stats::setNames(values, numbered)
  )
}

# A vector for each variable of `grouping`, with `n` values if that is known. A model frame takes
# them as it does the weights. `name` is the argument that holds the `data`.
grouping_values <- function(grouping, data = NULL, n = if (is.data.frame(data)) nrow(data),
                            name = "data") {
  values <- grouping$vectors
  if (!is.null(grouping$expressions)) {
    check_no_varying_slopes(grouping, data)
    data <- plain_data(data, name, grouping_code(grouping), grouping$env)
    values <- explain_failure(
      lapply(grouping$expressions, function(x) as_labels(eval(x, data, grouping$env))),
      paste0("The variables of `", grouping$argument, "` must be found in `", name, "`."),
      if (length(names(data)) > 0L) paste0("Its columns are ", format_names(names(data)), "."),
      class = "data"
    )
  }
  for (x in values) {
    check_grouping_size(x, grouping$argument, n)
  }
  values
}

# What is done with a grouping's variables: they are made into categories.
grouping_code <- function(grouping) lapply(grouping$expressions, function(x) call("factor", x))

check_grouping_size <- function(x, argument, n) {
  if (!is.atomic(x) || is.null(x) || (!is.null(n) && NROW(x) != n)) {
    stop_keel(
      paste0("`", argument, "` must have a value for each row."),
      c(describe(if (is.atomic(x)) as.vector(x) else x), if (!is.null(n)) {
        paste0("There are ", format_count(n), " rows.")
      }),
      if (rlang::is_string(x)) paste0("To name a column, write `", argument, " = ~ ", x, "`."),
      class = c("argument", "data")
    )
  }
}

# The values of a grouping's variables, in the rows of `frame` that are used.
frame_groups <- function(grouping, frame) {
  if (!is.null(grouping)) lapply(unclass(frame)[group_columns(grouping)], selected, frame)
}

# Clusters and periods only choose a frame's rows. Other packages would take them for variables.
without_groups <- function(grouping, frame) {
  if (!is.null(grouping)) {
    frame[group_columns(grouping)] <- NULL
    classes <- data_classes(frame)
    data_classes(frame) <- classes[!names(classes) %in% group_columns(grouping)]
  }
  frame
}

# The names that a model frame gives to them.
group_columns <- function(grouping) {
  sprintf("(%s)", names(grouping$expressions %||% grouping$vectors))
}

# `x` as plain values that tell its groups apart, which doubles would not do for long identifiers.
as_labels <- function(x) {
  if (!is_long_integer(x) || NCOL(x) != 1L) {
    return(plain_column(x))
  }
  factor(as.character(x), as.character(sort(unique(x))))
}

# The positions of `x` among `values`, where either may be the text of the other's numbers.
match_labels <- function(x, values) {
  codes <- match(x, values)
  if (anyNA(codes) && is.numeric(x) && is.character(values)) {
    codes[is.na(codes)] <- match(sprintf("%.15g", x[is.na(codes)]), values)
  }
  codes
}

# The levels of the `variables` and of the `terms` of a grouping, from its `values`.
group_levels <- function(grouping, values, counted = NULL, cases = NULL) {
  variables <- Map(variable_levels, values, grouping$names, list(counted), list(cases))
  list(
    variables = variables,
    terms = lapply(grouping$terms, function(term) Reduce(cross_levels, variables[term]))
  )
}

# The distinct `values` of a variable in the `counted` rows, their `labels`, and each row's `codes`.
variable_levels <- function(x, name, counted, cases) {
  if (NCOL(x) != 1L || !is.atomic(x) || is.complex(x) || is.raw(x)) {
    stop_keel(
      paste0(format_names(name), " must be one column of categories."), describe(x), class = "data"
    )
  }
  if (has_gaps(x)) {
    check_finite(x, name, cases)
  }
  cases <- if (is.null(counted)) x else x[counted]
  if (is.factor(x)) {
    used <- tabulate(cases, nlevels(x)) > 0L
    codes <- if (all(used)) x else replace(cumsum(used), !used, NA)[x]
    levels <- levels(x)[used]
    return(list(values = levels, labels = levels, codes = codes, counted = counted))
  }
  if (is_small_codes(x)) {
    used <- tabulate(cases) > 0L
    values <- which(used)
    as_given <- all(used) && is.null(counted)
    codes <- as.vector(if (as_given) x else replace(cumsum(used), !used, NA)[x])
  } else {
    values <- sort(unique(cases))
    codes <- match(x, values)
  }
  list(values = values, labels = as.character(values), codes = codes, counted = counted)
}

# Whether `x` can be counted into a table, which is quicker than hashing it.
is_small_codes <- function(x) {
  is.integer(x) && !is.object(x) && length(x) > 0L && isTRUE(min(x) > 0L && max(x) <= 4 * length(x))
}

# The combinations of two factors' levels that occur. `cells` has those of each crossing so far.
cross_levels <- function(first, second) {
  size <- length(second$labels)
  pairs <- pair_codes(first$codes, second$codes, size)
  cells <- sort(unique(pairs[first$counted %||% TRUE]))
  list(
    labels = paste(
      first$labels[(cells - 1) %/% size + 1], second$labels[(cells - 1) %% size + 1], sep = ":"
    ),
    cells = c(first$cells, list(cells)), codes = match(pairs, cells), counted = first$counted
  )
}
