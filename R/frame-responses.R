# A model frame with several responses, and the frame of each one.

has_columns <- function(y) length(dim(y)) == 2L && ncol(y) > 1L

# The code for each column of `y`, which is the value of `code`. The list is named by response.
response_code <- function(code, y) {
  own <- colnames(y) %||% character(ncol(y))
  blank <- is.na(own) | !nzchar(own)
  listed <- rlang::is_call(code, "cbind") && length(code) == ncol(y) + 1L
  columns <- lapply(seq_len(ncol(y)), function(j) {
    index <- if (!any(blank) && !anyDuplicated(own)) own[[j]] else as.double(j)
    if (listed) {
      code[[j + 1L]]
    } else if (is.data.frame(y)) {
      bquote(.(code)[[.(index)]])
    } else {
      bquote(.(code)[, .(index)])
    }
  })
  own[blank] <- if (listed) vapply(columns[blank], deparse1, "") else paste0("y", which(blank))
  stats::setNames(columns, make.unique(own))
}

response_column <- function(y, j) if (is.data.frame(y)) y[[j]] else as.vector(y[, j])

# `frame` with `y` as its response, as if `code` had been the left side of its formula. The other
# columns are not copied.
with_response <- function(frame, y, code) {
  name <- deparse1(code)
  terms <- attr(frame, "terms")
  terms[[2L]] <- code
  attr(terms, "variables")[[2L]] <- code
  attr(terms, "predvars")[[2L]] <- code
  classes <- c(stats::setNames("numeric", name), attr(terms, "dataClasses")[-1L])
  terms <- `attr<-`(terms, "dataClasses", classes)
  if (length(attr(terms, "factors")) > 0L) {
    rownames(attr(terms, "factors"))[1L] <- deparse1(code, backtick = TRUE)
  }
  columns <- unclass(frame)
  columns[[1L]] <- y
  names(columns)[1L] <- name
  attr(columns, "terms") <- terms
  `class<-`(columns, class(frame))
}
