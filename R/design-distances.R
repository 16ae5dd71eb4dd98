# Robust distances of rows, for `robust_distances()` and for the GM estimators.

# Squared distances of `rows`, a `new_rows()` list, in the affine hull of those of its `columns`
# that count. Weights matter only in being zero: such a row takes no part, and its distances are
# zero. So are all the distances when the dimension is zero. With `tied`, columns that are half
# tied count too.
#
# In an exact fit, over half of the rows lie on a hyperplane and the others are infinitely far
# from them. With `finite`, the subset grows until it leaves the hyperplane instead, since a
# regression that gave those rows no weight would lose rank.
#
# Returns `robust`, `classical`, `dimension`, `coverage` (the size of the subset), `exhaustive`
# (whether every subset was tried) and `on_plane` (the number of rows in an exact fit, or zero).
# `left_out` holds the positions of the `tied` columns, of the `products` with a dummy, and of the
# tied ones that have `wild` values. `wildness` is what those values would add to each distance.
row_distances <- function(rows, columns, method = "mcd", seed = 1, finite = TRUE, share = 0.5,
                          tied = FALSE) {
  used <- counted_rows(rows)
  found <- search_distances(rows, columns, method, seed, share, tied)
  on_plane <- found$on_plane
  spread <- function(values) replace(numeric(rows$n), used, values)
  robust <- spread(found$robust %||% 0)
  if (!is.null(on_plane)) {
    if (finite) {
      share <- (1 + length(on_plane) / length(used)) / 2
    } else {
      robust[used[-on_plane]] <- Inf
      rows$weights <- replace(numeric(rows$n), used[on_plane], 1)
    }
    again <- row_distances(rows, columns, method, seed, finite, share, tied)
    robust <- robust + again$robust
    found$exhaustive <- again$exhaustive
  }
  c(found[c("dimension", "coverage", "exhaustive")], list(
    robust = robust,
    classical = spread(found$classical),
    wildness = spread(found$wildness),
    on_plane = length(on_plane),
    left_out = lapply(found[c("tied", "products", "wild")], function(j) columns[j])
  ))
}

# The caller must release the `handle`. `columns` may name a "mixture" among them.
new_hull <- function(rows, columns, tied = FALSE) {
  mixture <- which(columns %in% attr(columns, "mixture"))
  core(rs_hull(rows, as.double(columns), as.double(mixture), tied))
}

# One search. Rust returns after each batch, which lets the user interrupt.
search_distances <- function(rows, columns, method, seed, share, tied) {
  hull <- new_hull(rows, columns, tied)
  on.exit(core(rs_release_distances(hull$handle)))
  n <- length(hull$classical)
  dimension <- hull$dimension
  if (dimension == 0L) {
    return(c(hull, list(robust = numeric(n), coverage = n, exhaustive = TRUE)))
  }
  check_enough_rows(n, dimension)
  coverage <- subset_size(n, dimension, share)
  settings <- c(
    list(method = method, seed = seed, coverage = coverage),
    scatter_corrections(n, dimension, coverage)
  )
  cli::cli_progress_bar(format = "{cli::pb_spin} Searching for robust distances {cli::pb_elapsed}")
  repeat {
    found <- core(rs_advance_distances(hull$handle, settings))
    if (!is.null(found)) {
      return(c(hull, found, list(coverage = coverage)))
    }
    cli::cli_progress_update()
    Sys.sleep(0) # R looks for an interrupt here.
  }
}

check_enough_rows <- function(n, dimension) {
  if (n < dimension + 2L) {
    stop_keel(
      "Robust distances need at least two more rows than dimensions.",
      paste0("The ", n, " rows span ", dimension, " dimensions, so all are equally far out."),
      "Use fewer columns, or their leading principal components.",
      class = "too_few_rows"
    )
  }
}

# The multipliers that make the raw and the reweighted covariance right for normal data, and the
# squared distance within which a row is kept for the second.
scatter_corrections <- function(n, dimension, coverage) {
  kept <- 0.975
  # Croux and Haesbroeck (1999): the central share of a normal sample is too tight by this much.
  consistency <- function(share) {
    share / stats::pchisq(stats::qchisq(share, dimension), dimension + 2)
  }
  small_sample <- small_sample_corrections(n, dimension, coverage)
  list(
    raw = consistency(coverage / n) * small_sample[[1L]],
    cutoff = stats::qchisq(kept, dimension),
    reweighted = consistency(kept) * small_sample[[2L]]
  )
}

# Pison, Van Aelst and Willems (2002) fitted the shortfall of the raw and of the reweighted MCD
# as a power of n, for subsets of a half and of seven eighths. Between those and the whole, which
# has none, it is linear. It passes one as n nears 2p, so it stops at a half.
small_sample_corrections <- function(n, p, coverage) {
  shortfall <- if (p == 1L) {
    exp(c(0.2620242, 1.1109814, -0.3515846, -0.6604678)) /
      n^c(0.6047567, 1.5182890, 1.0164657, 0.8893960)
  } else if (p == 2L) {
    exp(c(0.6732926, 3.1110171, 0.4465378, 0.7947355)) /
      n^c(0.6913659, 1.9140106, 1.0669078, 1.1008193)
  } else {
    # The power runs through their curves for n = 2p^2 and n = 3p^2.
    at_two <- c(1.4276457, 1.0284257, 0.4551795, 0.5444824) /
      p^c(1.2626334, 1.6765988, 1.1119254, 1.2599448)
    at_three <- c(1.0614112, 0.2680027, 0.2942412, 0.3437911) /
      p^c(1.2890799, 1.3596856, 1.0964933, 1.2515900)
    at_two * (at_three / at_two)^log(n / (2 * p^2), base = 3 / 2)
  }
  spare <- trimming(n, p, coverage)
  weights <- c(max(4 * spare - 1, 0) / 3, min(4 * spare, 4 * (1 - spare) / 3))
  1 / (1 - pmin(drop(matrix(shortfall, 2L) %*% weights), 0.5))
}

# The number of rows in the subset.
subset_size <- function(n, dimension, share = 0.5) {
  pmax((n + dimension + 1) %/% 2, ceiling(share * n - 1e-8))
}

# The rows outside the subset, as a share of the most that there can be.
trimming <- function(n, dimension, coverage) {
  (n - coverage) / pmax(n - subset_size(n, dimension), 1)
}
