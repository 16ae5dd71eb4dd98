# A part of one of keel's tables is a plain data frame, and prints as one, since the summary that
# the whole carries no longer describes it.

take_part <- function(x, ...) {
  check_dots(index_arguments)
  plain_part(NextMethod())
}

plain_part <- function(part) {
  if (is.data.frame(part)) {
    attributes(part) <- list(
      names = names(part), row.names = attr(part, "row.names"), class = "data.frame"
    )
  }
  part
}

#' @export
`[.keel_influence` <- take_part

#' @export
`[.keel_clusters` <- take_part

#' @export
`[.keel_groups` <- take_part

#' @export
`[.keel_fragility` <- take_part

#' @export
`[.keel_diagnosis` <- take_part

#' @export
`[.keel_distances` <- take_part
