# Reductions: the means of some rows, and a root of their cross products about those means.

# Links say how to make new columns from old: those at `to` get `share` times those at `from`.
new_links <- function(from, to, share = 1) {
  cbind(from, rep_len(to, length(from)), rep_len(share, length(from)))
}

# The reduction of new columns, each of which is one of `constants` plus what `links`, a list of
# results of `new_links()`, gives it. No row is read again.
recode_reduction <- function(reduction, links, constants) {
  links <- do.call(rbind, c(list(matrix(0, 0L, 3L)), links))
  links <- list(from = links[, 1L], to = links[, 2L], share = links[, 3L])
  core(rs_recode_reduction(reduction, links, constants))
}

# A few made-up rows whose cross products are those of the rows that were reduced, so that any
# regression on them gives the same coefficients. The last column is the response.
reduction_rows <- function(reduction) {
  rbind(reduction$root, sqrt(reduction$weight) * reduction$means[, 1L])
}
