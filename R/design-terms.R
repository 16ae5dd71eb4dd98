# A model frame's terms as blocks, with the columns and the names that `model.matrix()` would give.

# The model matrix without its intercept.
frame_columns <- function(terms, frame, contrasts = NULL) {
  coding <- term_coding(terms, frame)
  labels <- as.character(colnames(coding))
  variables <- unclass(frame)[seq_len(nrow(coding))]
  selection <- attr(frame, "selection")
  categorical <- rowSums(coding) > 0 & !vapply(variables, is_quantity, NA)
  variables[categorical] <- lapply(variables[categorical], as_coded, frame)
  levels <- with_contrasts(variables[categorical], contrasts, frame)
  check_expansion(coding, variables, levels, frame_size(frame))

  part <- function(i, term) {
    x <- variables[[i]]
    name <- rownames(coding)[i]
    if (!categorical[[i]]) {
      return(list(block = as_doubles(x), labels = column_labels(name, x)))
    }
    coded <- code_category(x, levels[[names(variables)[i]]], full = coding[i, term] == 2L)
    list(block = coded$block, labels = paste0(name, coded$labels))
  }
  columns <- lapply(seq_along(labels), function(term) {
    parts <- lapply(which(coding[, term] > 0L, useNames = FALSE), part, term)
    if (length(parts) == 1L) parts[[1L]] else product_columns(parts)
  })
  names <- lapply(columns, `[[`, "labels")
  list(
    blocks = lapply(columns, `[[`, "block")[lengths(names) > 0L], n = frame_size(frame),
    selection = selection, labels = mixture_labels(as.character(unlist(names)), terms),
    assign = rep(seq_along(labels), lengths(names)), named = TRUE,
    contrasts = if (length(levels) > 0L) lapply(levels, attr, "contrasts")
  )
}

product_columns <- function(parts) {
  if (length(parts) == 0L) {
    return(list(labels = character()))
  }
  cross <- function(left, right) as.vector(outer(left, right, paste, sep = ":"))
  list(
    block = product_block(lapply(parts, `[[`, "block")),
    labels = Reduce(cross, lapply(parts, `[[`, "labels"))
  )
}

# For each variable and term: 0 if it is absent, 1 for contrasts, and 2 for a column a level.
term_coding <- function(terms, frame) {
  coding <- attr(terms, "factors")
  if (length(coding) == 0L) {
    return(matrix(0L, 0L, 0L))
  }
  response <- attr(terms, "response")
  echo <- response > 0L & attr(terms, "order") == 1L & coding[max(response, 1L), ] > 0L
  if (any(echo)) {
    warn_keel(
      "The response cannot be its own predictor, so that term is left out.",
      paste0(format_names(colnames(coding)[echo]), " is on both sides of the formula."),
      class = "response_term"
    )
    coding[, echo] <- 0L
  }
  # With no constant in the model, the first factor supplies one. A mixture holds its own.
  if (attr(terms, "intercept") == 0L && is.null(attr(terms, "mixture"))) {
    categorical <- !vapply(unclass(frame)[seq_len(nrow(coding))], is_quantity, NA)
    coding[utils::head(which(coding > 0L & categorical), 1L)] <- 2L
  }
  coding
}

as_coded <- function(x, frame) {
  if (is.logical(x)) {
    structure(as.vector(x) + 1L, levels = c("FALSE", "TRUE"), class = "factor")
  } else if (is.factor(x)) {
    x
  } else {
    factor(x, levels(factor(unique(selected(x, frame)))))
  }
}

# Each of `factors` with no rows, and with the contrasts that it is to have.
with_contrasts <- function(factors, contrasts, frame) {
  if (length(factors) == 0L && is.null(contrasts)) {
    return(factors)
  }
  if (!is.null(contrasts) && !(is.list(contrasts) && rlang::is_named2(contrasts))) {
    stop_keel(
      "`contrasts` must be a named list, as for `lm()`, or \"one_hot\".", describe(contrasts)
    )
  }
  for (name in setdiff(names(contrasts), names(factors))) {
    if (!is.null(frame[[name]])) {
      explain_contrasts(if (is_quantity(frame[[name]])) stop("`", name, "` is not a factor."))
      next
    }
    warn_keel(
      "`contrasts` should name factors of the model.",
      paste0("The model has no ", format_names(name), ", so its contrasts are not used."),
      class = "contrasts"
    )
  }
  Map(function(x, name) {
    x <- x[0L]
    given <- contrasts[[name]]
    if (is.null(given) && !is.null(attr(x, "contrasts"))) {
      return(x)
    }
    given <- given %||% as.character(getOption("contrasts"))[1L + is.ordered(x)]
    count <- if (is.matrix(given)) ncol(given) else nlevels(x) - 1L
    explain_contrasts(stats::`contrasts<-`(x, count, given))
  }, factors, names(factors))
}

explain_contrasts <- function(code) {
  explain_failure(code, "The formula and `contrasts` must give a model matrix.", class = "data")
}

# The `block` of a factor, and the `labels` of its columns. `empty` has its contrasts.
code_category <- function(x, empty, full) {
  levels <- levels(x)
  if (full) {
    return(list(block = indicator_block(x, seq_along(levels)), labels = levels))
  }
  # Known by name, as its matrix would grow with the square of the levels.
  if (identical(attr(empty, "contrasts"), "contr.treatment")) {
    return(list(block = indicator_block(x, seq_along(levels) - 1L), labels = levels[-1L]))
  }
  core(rs_check_memory(3 * length(levels)^2, "Use treatment contrasts for the largest factor."))
  coding <- explain_contrasts({
    coding <- as.matrix(stats::contrasts(empty))
    stopifnot("They must be finite, with a row for each level." = nrow(coding) == length(levels) &&
      all(is.finite(coding)))
    as_doubles(coding)
  })
  dummies <- all(coding == 0 | coding == 1) && all(colSums(coding) == 1, rowSums(coding) <= 1)
  list(
    block = if (dummies) {
      indicator_block(x, coding %*% seq_len(ncol(coding)))
    } else {
      contrast_block(x, coding)
    },
    labels = colnames(coding) %||% seq_len(ncol(coding))
  )
}

# Refuses, before its names are made, a model that is too wide to be fitted.
check_expansion <- function(coding, variables, levels, n) {
  if (length(levels) == 0L && all(colSums(coding) <= 1L)) {
    return(invisible())
  }
  sizes <- vapply(variables, function(x) if (is.factor(x)) nlevels(x) else NCOL(x), 1)
  counts <- pmax(sizes - (coding == 1L & names(variables) %in% names(levels)), 1)
  width <- sum(exp(colSums(log(counts) * (coding > 0L))))
  check_width(round(width))
  check_size(n, round(width), sizes[names(levels)], "Or, if it needs no shrinking, `absorb` it.")
}

# Gives each factor a column for every level, in the terms that are not `free`.
with_one_hot <- function(terms, frame, free) {
  coding <- attr(terms, "factors")
  if (length(coding) > 0L) {
    categorical <- !vapply(unclass(frame)[seq_len(nrow(coding))], is_quantity, NA)
    coding[coding > 0L & categorical & !free[col(coding)]] <- 2L
    attr(terms, "factors") <- coding
  }
  terms
}
