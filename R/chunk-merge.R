# From the chunks' parts to the design of all the rows. See R/chunk-cells.R for cells and keys.
#
# The total keeps one example row for each cell. Those rows have every level of the whole data, so
# R's own formula code, run on them, gives the levels, contrasts and names that `keel()` would.

merge_parts <- function(total, part, job) {
  total <- total %||% list(omitted = 0, log_weights = 0, rows = 0, chunks = 0, folds = list())
  total$chunks <- total$chunks + 1
  total$omitted <- total$omitted + part$omitted
  if (is.null(part$types)) {
    return(total)
  }
  total$shape <- merge_shapes(total$shape, part)
  total$sums <- merge_totals(total$sums, part$sums, part$label)
  total$probe <- merge_probes(total$probe, part$probe, environment(job$formula))
  if (is.null(part$reduction)) {
    return(total)
  }
  total$rows <- total$rows + part$rows
  total$log_weights <- total$log_weights + part$log_weights
  if (is.null(total$reduction)) {
    total[c("reduction", "keys", "examples")] <- part[c("reduction", "keys", "examples")]
  } else {
    fresh <- unique(part$example_of[!part$keys %in% total$keys])
    total$examples <- stack_rows(total$examples, part$examples[fresh, , drop = FALSE])
    total[c("reduction", "keys")] <- merge_keyed(total, part)
  }
  if (!is.null(job$folds)) {
    fold <- as.character(job$folds[total$chunks])
    total$folds[[fold]] <- merge_keyed(total$folds[[fold]], part)
  }
  total$orders <- record_orders(total$orders, total$examples, part$examples)
  total
}

# The chunks must have the same columns, of the same types, and so the same terms.
merge_shapes <- function(shape, part) {
  if (is.null(shape)) {
    sources <- replace(part$types, TRUE, part$label)
    return(c(part[c("types", "term_labels", "label")], list(sources = sources)))
  }
  for (field in list(c("types", "columns"), c("term_labels", "terms"))) {
    items <- lapply(list(shape, part), function(x) names(x[[field[1L]]]) %||% x[[field[1L]]])
    check_same_items(items[[1L]], items[[2L]], field[2L], shape$label)
  }
  types <- part$types[names(shape$types)]
  for (name in utils::head(names(which(types != shape$types)), 1L)) {
    stop_keel(
      paste0(format_names(name), " must have the same type in every chunk."),
      paste0(
        "It is ", types[[name]], " here, but ",
        shape$types[[name]], " in ", shape$sources[[name]], "."
      ),
      c(
        "A stray \"n/a\" turns numbers into text: list it in `na.strings = `.",
        "Otherwise fix the type in `read`, with `colClasses = `, or name its levels in `xlev`."
      ),
      class = "data"
    )
  }
  unknown <- is.na(shape$types)
  shape$types[unknown] <- types[unknown]
  shape$sources[unknown] <- part$label
  shape
}

check_same_items <- function(first, now, what, label) {
  lacking <- setdiff(first, now)
  extra <- setdiff(now, first)
  if (length(c(lacking, extra)) > 0L) {
    stop_keel(
      paste0("Every chunk must give the model the same ", what, "."),
      paste0("Unlike ", label, ", it ", c(
        if (length(lacking) > 0L) paste("lacks", format_names(lacking)),
        if (length(extra) > 0L) paste("has", format_names(extra))
      ), "."),
      "Have `read` return the same columns, in the same order.",
      class = "data"
    )
  }
}

# The `reduction` and the `keys` of two parts together. The first may be `NULL`.
merge_keyed <- function(first, second) {
  if (is.null(first)) {
    return(second[c("reduction", "keys")])
  }
  keys <- union(first$keys, second$keys)
  list(
    reduction = core(rs_merge_reductions(with_keys(first, keys), with_keys(second, keys))),
    keys = keys
  )
}

# The reduction of `part`, with a column for each of `keys`.
with_keys <- function(part, keys) {
  if (identical(part$keys, keys)) {
    return(part$reduction)
  }
  links <- new_links(seq_along(part$keys), match(part$keys, keys))
  recode_reduction(part$reduction, list(links), numeric(length(keys)))
}

merged_design <- function(total, job, contrasts, spec) {
  if (is.null(total$reduction)) {
    stop_keel(
      "A fit needs at least one complete row.",
      paste("No rows are left:", if (total$omitted > 0) {
        "each has a missing value."
      } else {
        "every chunk is empty, or `subset` selects none."
      }),
      "Check what `read` returns for one chunk.",
      class = "no_rows"
    )
  }
  frame <- example_frame(total, job)
  design <- frame_design(frame, contrasts, categories = names(job$xlev), free_terms(spec, frame))
  links <- contrast_links(design$frame, total$keys, design, design$columns$contrasts)
  recode <- function(part) {
    recode_reduction(with_keys(part, total$keys), links, numeric(length(design$columns$labels)))
  }
  design$reduction <- recode(total)
  design$folds <- lapply(total$folds, recode)
  design$log_weights <- total$log_weights
  design[c("rows", "offset", "cases")] <- list(NULL)
  design
}

# The model frame of the example rows, with the levels of the whole data.
example_frame <- function(total, job) {
  examples <- settle_levels(total$examples, total$orders, job)
  # Repeated, so that a level's one row does not make codes look like misread numbers.
  rows <- rep_len(seq_len(nrow(examples)), max(2, min(total$rows, 3 * nrow(examples))))
  extras <- job$extras[names(job$extras) != "subset"]
  frame <- model_frame(
    job$formula, examples[rows, , drop = FALSE], extras, stats::na.pass,
    examples = TRUE
  )
  variables <- used_variables(attr(frame, "terms"), frame)
  unknown <- setdiff(names(job$xlev), c(variables, names(examples)))
  if (length(unknown) > 0L) {
    stop_keel(
      "`xlev` must name variables of the model.",
      paste0("The model has no ", format_names(unknown, "or"), "."),
      paste0("Its variables are ", format_names(variables), ".")
    )
  }
  for (name in intersect(names(job$xlev), variables)) {
    x <- frame[[name]]
    if (!identical(levels(x), job$xlev[[name]])) {
      frame[[name]] <- conform_levels(x, name, job$xlev[[name]], is.ordered(x))
    }
  }
  frame
}

# How each column of the model matrix is made from the cells' columns.
contrast_links <- function(frame, keys, design, contrasts) {
  cells <- term_cells(frame)
  check_same_cells(cells, keys, attr(attr(frame, "terms"), "term.labels"))
  coded <- which(!vapply(cells, function(term) is.null(term$cell), NA))
  owners <- rep(coded, lengths(lapply(cells[coded], `[[`, "keys")))
  coding <- if (length(coded) > 0L) {
    columns <- frame_columns(attr(frame, "terms"), unit_frame(frame, cells, owners), contrasts)
    rows_matrix(column_rows(columns))
  }
  lapply(seq_along(cells), function(term) {
    from <- match(cells[[term]]$keys, keys)
    to <- which(design$columns$assign == term)
    if (!term %in% coded) {
      return(new_links(from[seq_along(to)], to))
    }
    shares <- coding[owners == term, to, drop = FALSE]
    linked <- which(shares != 0, arr.ind = TRUE)
    new_links(from[linked[, 1L]], to[linked[, 2L]], shares[linked])
  })
}

# The example rows must give the very cells that they gave in their own chunks.
check_same_cells <- function(cells, keys, labels) {
  found <- lapply(cells, `[[`, "keys")
  lost <- setdiff(keys, unlist(found))
  for (term in seq_along(cells)) {
    if (!all(found[[term]] %in% keys) || any(startsWith(lost, paste0(labels[term], " ")))) {
      stop_not_row_wise(labels[term])
    }
  }
}

# A made-up frame with one row for each cell's column of the terms in `owners`. In that row the
# column is 1, and the term's others are 0, so the row's model matrix shows how contrasts code it.
unit_frame <- function(frame, cells, owners) {
  terms <- unique(owners)
  units <- frame[unlist(lapply(cells[terms], `[[`, "rows")), , drop = FALSE]
  for (j in unique(unlist(lapply(cells[terms], `[[`, "quantities")))) {
    units[[j]] <- matrix(0, nrow(units), NCOL(frame[[j]]))
  }
  for (term in terms) {
    rows <- which(owners == term)
    widths <- cells[[term]]$widths
    for (v in seq_along(widths)) {
      columns <- (seq_along(rows) - 1) %/% prod(widths[seq_len(v - 1L)]) %% widths[[v]] + 1
      units[[cells[[term]]$quantities[[v]]]][cbind(rows, columns)] <- 1
    }
  }
  structure(units, terms = attr(frame, "terms"))
}
