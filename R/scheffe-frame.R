# The model frame of a formula with `scheffe()`. Its terms have no intercept, and carry the
# mixture as an attribute, with `variable`, the term's name in the frame, and `label`, its name
# in the terms.

# Like `evaluate_frame()`. The frame first holds the bare components, so that only the rows left
# by `subset` and `na.action` decide the total and are checked.
scheffe_frame <- function(formula, data, name, arguments) {
  terms <- scheffe_terms(formula, data)
  variables <- attr(terms, "variables")
  position <- scheffe_position(terms)
  if (length(position) == 0L) {
    return(evaluate_frame(formula, data, name, arguments))
  }
  call <- variables[[position + 1L]]
  settings <- NULL
  components_only <- function(..., order = "linear", lower = NULL, upper = NULL, total = NULL,
                              without = NULL) {
    settings <<- mget(scheffe_settings, environment())
    named_blends(...)
  }
  attr(terms, "variables")[[position + 1L]][[1L]] <- components_only
  frame <- evaluate_frame(terms, data, name, arguments)
  if (nrow(frame) == 0L) {
    return(frame)
  }

  blends <- frame[[position]]
  rownames(blends) <- row.names(frame)
  term <- do.call(scheffe_term, c(list(blends), settings), quote = TRUE)
  rownames(term) <- NULL
  frame[[position]] <- term
  names(frame)[position] <- deparse1(call, backtick = TRUE)

  terms <- attr(frame, "terms")
  attr(terms, "variables") <- variables
  attr(terms, "predvars")[[position + 1L]] <- stats::makepredictcall(term, call)
  attr(terms, "dataClasses") <- vapply(frame, stats::.MFclass, "") # nolint: object_name_linter.
  attr(terms, "mixture") <- c(
    attr(term, "mixture"),
    variable = names(frame)[position],
    label = rownames(attr(terms, "factors"))[position]
  )
  attr(frame, "terms") <- without_constant_terms(terms, position)
  frame
}

scheffe_terms <- function(formula, data) {
  if (inherits(formula, "terms")) {
    formula <- stats::formula(formula)
  }
  formula[3L] <- list(keep_differences(formula[[3L]]))
  columns <- if (is.list(data)) as.list(data)
  # To remove `x1:x2` is not to name `x1` as a process variable.
  named <- valid_formula(filter_terms(formula[[3L]], function(term, added) {
    added || length(term) == 1L
  }))
  free <- setdiff(names(columns), c(all.vars(formula[[2L]]), all.vars(named), ""))
  components <- character()
  expand_dots <- function(x) {
    if (is_scheffe_call(x)) {
      expand <- function(part) {
        if (identical(part[[1L]], quote(.)) && length(free) > 0L) lapply(free, as.name) else part
      }
      x <- as.call(do.call(c, lapply(seq_along(x), function(i) expand(as.list(x)[i]))))
      components <<- c(components, unlist(lapply(component_arguments(x), all.vars)))
    } else if (is.call(x)) {
      for (i in which(vapply(as.list(x), is.call, NA))) x[[i]] <- expand_dots(x[[i]])
    }
    x
  }
  formula[[3L]] <- expand_dots(formula[[3L]])
  others <- if ("." %in% all.vars(formula)) columns[!names(columns) %in% components]
  terms <- valid_formula(stats::terms(formula, data = others))
  for (call in as.list(attr(terms, "variables"))[scheffe_position(terms) + 1L]) {
    side <- resolve_blends(formula[[3L]], call, data, environment(formula))
    if (!identical(side, formula[[3L]])) {
      formula[[3L]] <- side
      terms <- stats::terms(formula, data = others)
    }
  }
  # A dot that stood for no column stays in the formula, where `update()` would trip on it.
  terms[[3L]] <- do.call(substitute, list(terms[[3L]], list(. = NULL)))
  terms
}

valid_formula <- function(code) explain_failure(code, "`formula` must be a valid model formula.")

# Which variable is the `scheffe()` of the model, if any is.
scheffe_position <- function(terms) {
  variables <- as.list(attr(terms, "variables"))[-1L]
  used <- predictor_positions(terms)
  position <- unname(used[vapply(variables[used], is_scheffe_call, NA)])
  if (length(position) > 1L || any(position == attr(terms, "response"))) {
    stop_keel(
      "A formula may have one `scheffe()`, on its right side.",
      paste0("It has ", format_names(names(used)[used %in% position]), "."),
      "Cross it with process variables as `scheffe(...) * z`, or term by term as `x1:z`."
    )
  }
  position
}

# The components sum to one, so a term that is crossed with them is in the model already. That
# goes for the intercept too.
without_constant_terms <- function(terms, position) {
  uses <- term_variables(terms)
  others <- apply(uses[-position, , drop = FALSE], 2L, paste, collapse = "")
  crossed <- uses[position, ]
  terms <- select_terms(terms, which(crossed | !others %in% others[crossed]))
  attr(terms, "intercept") <- 0L
  terms
}

# Whether the columns span a constant: the mixture stands alone, or is crossed only with factors.
has_mixture_constant <- function(terms, frame) {
  !is.null(attr(terms, "mixture")) && !is.na(constant_term(terms, vapply(frame, is_quantity, NA)))
}
