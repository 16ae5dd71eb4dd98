# The one call of `model.frame()`.

# Calls `model.frame()`, and traces a failure to the column behind it.
evaluate_frame <- function(formula, data, name, arguments) {
  frame <- on_failure(
    eval(as.call(c(quote(stats::model.frame), quote(formula), quote(data), arguments))),
    error = function(error) {
      if (inherits(error, "keel_error")) {
        return()
      }
      check_no_title(all.vars(formula), data)
      columns <- used_columns(formula, data)
      for (column in names(columns)) {
        check_not_text(columns[[column]], column)
        check_finite(columns[[column]], column, allow_missing = TRUE)
      }
      stop_keel(
        paste0("The model's variables must be found in `", name, "`, with one value for each row."),
        conditionMessage(error),
        c(
          if (length(names(data)) > 0L) paste0("Its columns are ", format_names(names(data)), "."),
          if (is.data.frame(data) && ncol(data) == 1L) "If a file was read, check its `sep = `."
        ),
        class = "data"
      )
    }
  )
  # R calls a matrix of flags logical, and forgets its width.
  for (j in which(data_classes(frame) == "logical")) {
    if (is_quantity(frame[[j]])) {
      data_classes(frame)[[j]] <- paste0("nmatrix.", ncol(frame[[j]]))
    }
  }
  plain_columns(frame)
}

used_columns <- function(formula, data) {
  if (!is.list(data)) {
    return(list())
  }
  variables <- all.vars(formula)
  as.list(data)[nzchar(names(data)) & ("." %in% variables | names(data) %in% variables)]
}
