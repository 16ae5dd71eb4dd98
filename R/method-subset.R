# A part of one of keel's tables is a plain data frame, and prints as one, since the summary that
# the whole carries no longer describes it.

plain_part <- function(x, ...) {
  check_dots(index_arguments)
  part <- NextMethod()
  if (is.data.frame(part)) {
    attributes(part) <- list(
      names = names(part), row.names = attr(part, "row.names"), class = "data.frame"
    )
  }
  part
}

#' @export
`[.keel_influence` <- plain_part

#' @export
`[.keel_clusters` <- plain_part

#' @export
`[.keel_groups` <- plain_part

#' @export
`[.keel_fragility` <- plain_part

#' @export
`[.keel_diagnosis` <- plain_part

#' @export
`[.keel_distances` <- plain_part
