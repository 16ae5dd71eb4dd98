#' Robust distances of the cases
#'
#' Finds the cases that lie far from the bulk of the predictors. Outliers inflate the covariance
#' from which the classical Mahalanobis distance is measured, so a cluster of them can hide
#' itself. The robust distance is measured from the tightest half of the rows instead.
#'
#' @details
#' With n rows in d dimensions, the minimum covariance determinant (MCD) finds the h rows whose
#' covariance has the least determinant. h is `share` of the rows, rounded up, and at least
#' floor((n + d + 1) / 2), which resists the most outliers. The minimum volume ellipsoid (MVE)
#' finds the smallest ellipsoid that covers h rows. Either way, the covariance of those rows is
#' scaled to be right for normal data. The rows within the 97.5% quantile of it then give the final
#' mean and covariance, which is scaled likewise. The factors are the consistency factor of Croux
#' and Haesbroeck (1999), and the small-sample factor that Pison, Van Aelst and Willems (2002)
#' fitted for the MCD, up to a limit of 2.
#'
#' For the same h rows and few ties, the MCD distances are those of `robustbase::covMcd()` from its
#' version 0.99, except in samples of under about 3d rows, where the small-sample factors differ.
#' Earlier versions of robustbase give smaller distances when there are outliers, by a common
#' factor.
#'
#' Up to 50,000 subsets are all tried: subsets of h rows for the MCD, and of d + 1 rows for the
#' MVE. One dimension is always solved exactly. Otherwise the search is FAST-MCD (Rousseeuw and
#' Van Driessen 1999), with 500 random starts for the MCD and 3,000 for the MVE, fewer in many
#' dimensions, and two starts that are not random.
#'
#' A large cluster must lie farther out for the MVE to find it than for the MCD, and the gap grows
#' with the dimension. Prefer the MCD, unless you are following an analysis that used the MVE.
#'
#' The starts are drawn from the rows in order of their distance from the columns' medians. So the
#' order of the rows and of the columns, and the columns' units and origins, change nothing, unless
#' different rows tie in that order or different subsets are equally tight, as in a symmetric
#' design. Another `seed`, or an aliased column, can lead to another subset that is about as tight.
#'
#' # The cutoff
#'
#' In a small sample the tightest half is tight by luck, and the chi-squared quantile flags far
#' too many rows: about a third, at five rows for each dimension (Hardin and Rocke 2005; Cerioli
#' 2010). The cutoff here is the `1 - alpha` quantile of a mixture: a scaled beta distribution for
#' the rows that give the final covariance, and a scaled F for those left out of it. Its constants
#' are fitted to simulated normal samples, for each method, and it tends to the chi-squared
#' quantile as n grows.
#'
#' It flags between half and twice `alpha` of normal rows on average, for `alpha` from 0.01 to
#' 0.1, 1 to 30 dimensions, five or more rows for each, and any `share`. Beyond those it is an
#' extrapolation. With two rows for each dimension or fewer, it is the chi-squared quantile, and
#' the flags say little more than which rows lie outside the subset.
#'
#' The flags of a small sample come in bunches, so one sample may have none and the next several.
#' The leverage weights of a Mallows fit use the chi-squared quantile.
#'
#' # Which rows and columns count
#'
#' Factors, text, logical columns, columns with only one or two values, and a fit's interactions
#' with factors stay out. The distances are computed in the affine hull of the other columns, so
#' columns that are aliased, or that sum to a constant as in a mixture, do no harm. At most 1,000
#' columns may count, and there must be at least d + 2 rows.
#'
#' Columns that sum to a constant but for rounding, as proportions and percentages do, are first
#' adjusted to sum to it exactly, and their products follow. The same goes for a rounded total
#' beside its parts. A sum that varies more than the last digits explain is a real dimension, and
#' so is any other thin direction.
#'
#' A column in which half of the values or more are equal stays out, and so does a column that is
#' another times a dummy. `print()` names them. The tightest half would also gather on a smaller
#' tie, or on one level of a coarse score. So the search adds, to every subset's covariance, some
#' variance for such a column. The final covariance is the plain one of the rows that are kept.
#'
#' A row of a matrix or data frame that has a missing value gets `NA`. A fit's rows follow its
#' `na.action`, and those of weight zero are left out. Other weights play no part.
#'
#' # Warnings
#'
#' With fewer than five rows for each dimension, quite different subsets are almost equally
#' tight, and the list of flagged cases is fragile. The warning has class
#' `keel_warning_few_rows`.
#'
#' If h rows or more lie on one hyperplane, the others have an infinite robust distance, and the
#' rows on it are measured within it. The warning has class `keel_warning_exact_fit`. It is also
#' given when every column is half tied; they all count then, and the distances are finite.
#'
#' A column that stays out for its ties may hold a wild value: one that is 15 times as far from the
#' tie as the median of the other values. The warning has class `keel_warning_wild_value`. In a
#' Mallows or Schweppe fit, such a value adds to its row's distance.
#'
#' @param x A numeric matrix, a data frame, or a fit from [keel()], [keel_fit()] or [lm()].
#' @param method `"mcd"` or `"mve"`.
#' @param alpha The share of normal rows that the cutoff should flag.
#' @param seed A whole number that fixes the random starts. R's own random numbers are not used.
#' @param share The share of the rows that is in the subset, from 0.5 to 1. A larger one gives
#'   steadier distances and a lower cutoff, but resists only `1 - share` of outliers.
#'
#' @return A data frame of class `keel_distances`, with a row for each case and the columns
#'   `classical` and `robust` (both squared distances) and `flagged`. A case is flagged if
#'   `robust` exceeds the attribute `"cutoff"`. The attribute `"dimension"` is d, and `"left_out"`
#'   names the columns that stay out as half tied or as products with a dummy.
#'
#' @seealso [plot.keel_distances()]
#' @references
#' Cerioli, A. (2010). Multivariate outlier detection with high-breakdown estimators. *Journal of
#' the American Statistical Association*, 105, 147-156.
#'
#' Croux, C. and Haesbroeck, G. (1999). Influence function and efficiency of the minimum
#' covariance determinant scatter matrix estimator. *Journal of Multivariate Analysis*, 71,
#' 161-190.
#'
#' Hardin, J. and Rocke, D. M. (2005). The distribution of robust distances. *Journal of
#' Computational and Graphical Statistics*, 14, 928-946.
#'
#' Pison, G., Van Aelst, S. and Willems, G. (2002). Small sample corrections for LTS and MCD.
#' *Metrika*, 55, 111-123.
#'
#' Rousseeuw, P. J. and Van Driessen, K. (1999). A fast algorithm for the minimum covariance
#' determinant estimator. *Technometrics*, 41, 212-223.
#'
#' @examples
#' # No classical distance comes near the cutoff, but several robust ones pass it.
#' distances <- robust_distances(stackloss[1:3])
#' distances
#' max(distances$classical)
#'
#' # A larger subset is steadier, if there are few outliers.
#' robust_distances(stackloss[1:3], share = 0.75)
#'
#' robust_distances(lm(stack.loss ~ ., stackloss), method = "mve")
#' @export
robust_distances <- function(x, method = c("mcd", "mve"), alpha = 0.05, seed = 1, share = 0.5) {
  check_supplied(x)
  method <- check_choice(method, c("mcd", "mve"))
  alpha <- check_number(alpha, min = 0, max = 1, open = TRUE)
  seed <- check_count(seed, min = -.Machine$integer.max)
  share <- check_number(share, min = 0.5, max = 1)
  if (inherits(x, package_models)) {
    x <- check_fit(x, errors = FALSE)
  }
  cases <- if (inherits(x, c("keel", "lm"))) fit_cases(x) else table_cases(x)

  measure <- function(tied) {
    row_distances(cases$rows, cases$columns, method, seed, finite = FALSE, share, tied)
  }
  found <- measure(tied = FALSE)
  all_tied <- if (found$dimension == 0L) cases$labels[found$left_out$tied]
  if (length(all_tied) > 0L) {
    found <- measure(tied = TRUE)
  }
  if (found$dimension == 0L) {
    stop_no_continuous_column()
  }
  robust <- found$robust[cases$shown]
  n <- sum(!is.na(robust))
  cutoff <- distance_cutoff(alpha, n, found$dimension, found$coverage, tail_constants[[method]])
  left_out <- lapply(found$left_out, function(j) cases$labels[j])
  distances <- structure(
    list(classical = found$classical[cases$shown], robust = robust, flagged = robust > cutoff),
    row.names = cases$names,
    class = c("keel_distances", "data.frame"),
    cutoff = cutoff,
    dimension = found$dimension,
    left_out = c(left_out$tied, left_out$products),
    alpha = alpha,
    method = method,
    exhaustive = found$exhaustive,
    cases = length(robust),
    residuals = if (!is.null(cases$residuals)) {
      stats::setNames(cases$residuals[cases$shown], cases$names)
    }
  )
  warn_of_fragility(distances, found$on_plane)
  warn_of_ties(all_tied, left_out$wild, which(found$wildness[cases$shown] > 0), cases$names)
  distances
}

warn_of_ties <- function(all_tied, wild, rows, names) {
  if (length(all_tied) > 0L) {
    warn_keel(
      "Half of the values are tied in every column, so the rows off a tie may all seem far out.",
      paste0("The distances are those of ", format_names(all_tied), "."),
      "Treat the list as a hint.",
      class = "exact_fit"
    )
  }
  if (length(wild) > 0L) {
    warn_keel(
      "A column that is half tied stays out of the distances, so its wild values are not flagged.",
      paste0("Some lie far out in ", format_names(wild), ": see ", format_rows(rows, names), "."),
      "Check those values. They may be codes for missing ones.",
      class = "wild_value"
    )
  }
}

has_few_rows <- function(distances) {
  sum(!is.na(distances$robust)) < 5L * attr(distances, "dimension")
}

warn_of_fragility <- function(distances, on_plane) {
  n <- sum(!is.na(distances$robust))
  if (on_plane > 0L) {
    warn_keel(
      "Over half of the rows lie on one hyperplane, so the others are infinitely far out.",
      paste0(on_plane, " of the ", n, " rows lie on it."),
      "Look for a column that the others determine in most rows, and leave it out.",
      class = "exact_fit"
    )
  }
  if (has_few_rows(distances)) {
    warn_keel(
      "The flagged cases are fragile with fewer than five rows for each dimension.",
      c(
        paste0("There are ", n, " rows in ", format_dimensions(distances), "."),
        if (!can_calibrate(n, attr(distances, "dimension"))) {
          "With so few, the cutoff is chi-squared's, and clean data may have as many flags."
        }
      ),
      "Compare both methods, and treat the list as a hint.",
      class = "few_rows"
    )
  }
}

format_dimensions <- function(distances) {
  dimension <- attr(distances, "dimension")
  paste(dimension, if (dimension == 1L) "dimension" else "dimensions")
}
