# A column of new data, in the form that it had when the fit was made.

# A new column with the type, and the levels, that it had in the fit.
conform_column <- function(x, name, class, levels) {
  if (!is.null(levels)) {
    return(conform_levels(x, name, levels, ordered = class == "ordered"))
  }
  if (is.logical(x) && class != "logical" && all(is.na(x))) {
    x <- as_doubles(x)
  }
  width <- if (startsWith(class, "nmatrix.")) as.integer(substring(class, 9L)) else 1L
  if (!(if (class == "logical") is.logical(x) else is_quantity(x)) || NCOL(x) != width) {
    check_not_text(x, name, certain = TRUE)
    wanted <- if (width > 1L) paste("a matrix of", width, "columns") else "numeric"
    stop_keel(
      paste0(
        format_names(name), " must be ", if (class == "logical") class else wanted,
        " in `newdata`, as it was in the fit."
      ),
      if (is.matrix(x)) paste0("It has ", ncol(x), " columns.") else describe_type(x),
      class = "data"
    )
  }
  check_finite(x, name, allow_missing = TRUE)
}

conform_levels <- function(x, name, levels, ordered = FALSE) {
  if (is.factor(x) && identical(levels(x), levels) && is.ordered(x) == ordered) {
    return(`attr<-`(x, "contrasts", NULL))
  }
  values <- as.character(x)
  unseen <- setdiff(values[!is.na(values)], levels)
  if (length(unseen) > 0L) {
    stop_keel(
      paste0(format_names(name), " must have only the levels that the fit has."),
      paste0("It has the new level ", format_strings(unseen, "and", most = 8L), "."),
      c(
        suggest_level(unseen, levels),
        paste0("The fit's levels are ", format_strings(levels, "and", most = 8L), ".")
      ),
      class = c("new_level", "data")
    )
  }
  factor(values, levels, exclude = if (!anyNA(levels)) NA, ordered = ordered)
}
