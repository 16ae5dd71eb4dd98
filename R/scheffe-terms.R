# The terms of Scheffe's polynomial, as a formula names them. R's formula code sees `scheffe()` as
# one term, and would ignore `- x1:x2`. So that is moved into the call, as `without = "x1:x2"`.

# The name of the column that is the product of `variables`, a list of expressions, in any order.
# `NA` unless they are components, or two of them and their difference.
blend_label <- function(variables, components) {
  find <- function(x) sort(match(vapply(x, rlang::as_label, ""), components), na.last = TRUE)
  positions <- find(variables)
  if (!anyNA(positions)) {
    return(paste(components[positions], collapse = ":"))
  }
  pair <- positions[!is.na(positions)]
  is_difference <- function(x) {
    rlang::is_call(x, "I", n = 1L) && rlang::is_call(x[[2L]], "-", n = 2L) &&
      identical(find(as.list(x[[2L]])[-1L]), pair)
  }
  if (length(variables) == 3L && any(vapply(variables, is_difference, NA))) {
    sprintf("%1$s:%2$s:(%1$s-%2$s)", components[pair[1L]], components[pair[2L]])
  } else if (length(variables) == 1L && is.name(variables[[1L]])) {
    # A coefficient's name, in backticks.
    as.character(variables[[1L]])
  } else {
    NA_character_
  }
}

# `without`, as names of the polynomial's columns, in their order.
check_without <- function(without, mixture) {
  if (length(without) == 0L) {
    return(NULL)
  }
  orders <- blend_orders(mixture)
  known <- names(orders)[orders != "Linear"]
  read <- function(text) {
    terms <- or_else(split_terms(keep_differences(str2lang(text))), error = function(error) NULL)
    if (length(terms) == 1L) blend_label(terms[[1L]], mixture$components) else NA_character_
  }
  labels <- without <- as.character(without)
  labels[!without %in% known] <- vapply(without[!without %in% known], read, "")
  if (!all(labels %in% known)) {
    stop_keel(
      "`without` must name blending terms of the polynomial.",
      paste0("It names ", format_names(without[!labels %in% known]), "."),
      describe_blends(known),
      class = "mixture_term"
    )
  }
  intersect(known, labels)
}

describe_blends <- function(labels) {
  paste0("The blending terms are ", if (length(labels) > 0L) format_names(labels) else "none", ".")
}

# The right side of a formula, with the blending terms that it removes or restores moved into its
# `scheffe()`, which is `call`.
resolve_blends <- function(side, call, data, env) {
  named <- signed_terms(side)
  if (length(named$removed) == 0L && all(lengths(named$added) == 1L) && is.null(call$without)) {
    return(side)
  }
  mixture <- peek_mixture(call, data, env)
  if (is.null(mixture)) {
    return(side)
  }
  whole <- mixture[c("components", "order")]
  without <- before <- check_without(mixture$without, whole)
  blends <- setdiff(names(blend_orders(whole)), mixture$components)
  ordinary <- term_keys(split_terms(filter_terms(side, function(term, added) added)))
  alone <- term_keys(list(list(call))) %in% ordinary
  side <- filter_terms(side, function(term, added) {
    label <- blend_label(term, mixture$components)
    dropped <- label %in% without
    if (label %in% blends && (if (added) alone || dropped else !dropped)) {
      without <<- if (added) setdiff(without, label) else c(without, label)
      return(FALSE)
    }
    if (added || term_keys(list(term)) %in% ordinary || !has_component(term, mixture$components)) {
      return(TRUE)
    }
    report_removal(term, mixture$components, setdiff(blends, without))
    FALSE
  })
  if (setequal(without, before)) {
    return(side)
  }
  changed <- as.list(call)[rlang::names2(call) != "without"]
  changed$without <- if (length(without) > 0L) intersect(blends, without)
  replace_call(side, call, as.call(changed))
}

# The components, order and `without` of a call. `NULL` if it fails, which the frame then explains.
peek_mixture <- function(call, data, env) {
  call[[1L]] <- function(..., order = "linear", lower, upper, total, without = NULL) {
    components <- colnames(named_blends(...))
    list(components = components, order = check_choice(order, scheffe_orders), without = without)
  }
  or_else(eval(call, data, env), error = function(error) NULL)
}

has_component <- function(term, components) {
  names <- c(vapply(term, rlang::as_label, ""), unlist(lapply(term, all.vars)))
  any(c(names, unlist(strsplit(names, ":", fixed = TRUE))) %in% components)
}

# For a term with a component in it, which is neither a blending term nor one of the formula's own.
report_removal <- function(term, components, blends) {
  inside <- vapply(term, rlang::as_label, "") %in% components
  label <- format_names(term_text(term))
  if (length(term) == 1L && inside) {
    stop_keel(
      "A mixture model must keep the linear term of each component.",
      paste0("The formula removes ", label, ", and the linear terms together hold the constant."),
      "To merge two components, write their sum, as in `scheffe(x1 + x2, x3)`.",
      class = "mixture_term"
    )
  }
  if (!all(vapply(term, function(x) has_component(list(x), components), NA))) {
    stop_keel(
      "A term with a component in it can be removed only if it is a blending term, or was added.",
      paste0("The formula removes ", label, ". The components are ", format_names(components), "."),
      "To cross only some terms with a process variable, add them singly, as in `+ x1:z`.",
      class = "mixture_term"
    )
  }
  warn_absent(list(term), describe_blends(blends))
}

warn_absent <- function(terms, advice = NULL) {
  warn_keel(
    "A term that is removed should be in the model.",
    paste0("The model has no ", format_names(vapply(terms, term_text, ""), "or"), "."), advice,
    class = "mixture_term"
  )
}

# As `update.formula()`, which would forget the removal of a term that it cannot see.
update_blends <- function(old, change, components) {
  side <- keep_differences(change[[length(change)]])
  own <- scheffe_calls(old[[3L]])[1L][[1L]]
  if (!is.null(own$without) && "." %in% all.vars(side) && !list(own) %in% scheffe_calls(side)) {
    # The user knows the call as it was written.
    side <- replace_call(side, own[rlang::names2(own) != "without"], own)
  }
  change[[length(change)]] <- side
  new <- stats::update(old, change)
  calls <- scheffe_calls(new[[3L]])
  if (length(calls) == 0L) {
    return(new)
  }
  components <- c(components, unlist(lapply(component_arguments(calls[[1L]]), all.vars)))
  named <- signed_terms(side)
  seen <- term_keys(c(split_terms(old[[3L]]), split_terms(new[[3L]])))
  unseen <- named$removed[!term_keys(named$removed) %in% seen]
  blending <- vapply(unseen, has_component, NA, components)
  absent <- unseen[!blending & !term_keys(unseen) %in% term_keys(named$added)]
  if (length(absent) > 0L) {
    warn_absent(absent)
  }
  for (term in unseen[blending]) {
    new[[3L]] <- call("-", new[[3L]], term_call(term))
  }
  new
}

# To R's formula code, `x1:x2:(x1-x2)` is `x1:x2`. This puts the difference in `I()`.
keep_differences <- function(x) {
  if (!rlang::is_call(x, formula_operators)) {
    return(x)
  }
  parts <- product_parts(x)
  for (i in seq_along(parts)) {
    inner <- if (rlang::is_call(parts[[i]], "(")) parts[[i]][[2L]]
    if (rlang::is_call(inner, "-", n = 2L) && all(as.list(inner)[-1L] %in% parts)) {
      return(term_call(replace(parts, i, list(call("I", inner)))))
    }
  }
  as.call(lapply(as.list(x), keep_differences))
}
