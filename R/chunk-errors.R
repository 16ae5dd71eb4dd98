# The errors of a fit from chunks. They need its residuals, and so a second pass over the chunks.

# `error_choice()`, with what needs all of a cluster's rows at once refused before any are read.
chunked_errors <- function(values) {
  choice <- error_choice(values[["vcov"]], values[["cluster"]], values[["time"]])
  if (isTRUE(choice$type %in% c("CR2", "CR3", "HAC"))) {
    stop_keel(
      paste0("The ", choice$type, " covariance needs all the rows of the data."),
      "`keel_chunked()` keeps none.",
      "With `cluster`, give `vcov = \"CR1\"`. It is close to CR2 if there are many like clusters.",
      class = c("errors", "no_rows")
    )
  }
  if (!is.null(choice$grouping$vectors)) {
    stop_errors(
      "`cluster` must be a formula in a chunk's columns, such as `~ firm`.", "It is a vector."
    )
  }
  choice
}

with_chunked_errors <- function(fit, choice, chunks, job) {
  if (is.null(choice)) {
    return(fit)
  }
  check_can(fit, "`vcov`, `cluster` or `time`")
  # A worker is not sent the formula's environment or the call, as those may hold all the chunks.
  job$fit <- fit
  environment(job$fit$terms) <- baseenv()
  job$fit$call <- as.call(c(quote(keel), job$extras))
  job[c("part", "type")] <- list(chunk_errors, choice$type)
  merge <- function(total, part, job) {
    if (is.null(total) || is.null(part$scores)) {
      total %||% part$scores
    } else {
      core(rs_merge_errors(total, part$scores))
    }
  }
  request <- list(type = choice$type, names = names(choice$grouping$terms))
  with_errors(fit, request, fold_chunks(chunks, job, merge))
}

# One chunk's part of the errors, as `scores`.
chunk_errors <- function(data, job) {
  columns <- chunk_columns(data, job)
  frame <- if (!is.null(columns)) chunk_frame(columns, job, chunk_groups(data, job))
  if (NROW(frame) == 0L) {
    return(list())
  }
  environment(job$fit$terms) <- environment(job$formula)
  used <- columns[frame[["(row)"]], , drop = FALSE]
  rows <- response_rows(new_data(job$fit, used, response = TRUE))
  values <- frame_groups(job$grouping, frame)
  found <- group_levels(job$grouping, lapply(values, as_text), cases = row.names(frame))
  ways <- unname(lapply(job$grouping$terms, function(term) found$variables[term]))
  if (length(ways) == 2L) {
    ways[[3L]] <- c(ways[[1L]], ways[[2L]])
  }
  ways <- lapply(ways, keyed_cells)
  request <- list(type = job$type, ways = lapply(ways, `[[`, "codes"))
  list(scores = core(rs_errors_part(job$fit, rows, request, lapply(ways, `[[`, "keys"))))
}

# The same text for a value in every chunk, whether it was read there as an integer or a double.
as_text <- function(x) {
  if (is_category(x) || !is.atomic(x) || NCOL(x) != 1L) {
    return(x)
  }
  values <- unique(x)
  text <- ifelse(is.na(values), NA, sprintf("%.17g", as.double(values) + 0))
  factor(text, text)[match(x, values)]
}

# Each row's combination of the levels of `variables`, and the `keys` that name them in any chunk.
keyed_cells <- function(variables) {
  codes <- as.integer(Reduce(cross_levels, variables)$codes)
  first <- match(seq_len(max(codes)), codes)
  parts <- lapply(variables, function(variable) {
    labels <- enc2utf8(variable$labels)[as.integer(variable$codes)[first]]
    paste(nchar(labels, "bytes"), labels)
  })
  list(codes = codes, keys = do.call(paste, unname(parts)))
}
