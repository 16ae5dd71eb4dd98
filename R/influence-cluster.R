#' The influence of each cluster
#'
#' Deletes each cluster of cases in turn, such as each firm or school, for every
#' estimator. That shows which clusters a fit leans on, and gives the cluster
#' jackknife's covariance, CV3 of MacKinnon, Nielsen and Webb (2023).
#'
#' Deletion is exact, as in [case_influence()]: it holds k, d, the full data's
#' scaling and a robust fit's weights, and estimates free terms and absorbed
#' factors again. `sandwich::vcovJK()` refits instead, and so differs for a fit
#' that is shrunk or robust.
#'
#' @section Cut-offs:
#' A cluster is flagged if its `hat` is over twice the mean, or its `cooks_d` over
#' four times the mean of the others. These are conventions, not tests.
#'
#' @section Coefficients that rest on one cluster:
#' A coefficient that the other clusters do not determine is `NA` without that
#' cluster, and so has no jackknife variance. The cluster is flagged, and its
#' `cooks_d` is `NaN`.
#'
#' The clusters' own effects are an exception, whether they are absorbed or every
#' cluster has a dummy. The distance is then the change in what the other clusters
#' do determine.
#'
#' @param fit A fit, from keel or [lm()].
#' @param cluster A one-sided formula, such as `~ firm` or `~ firm:year`, or a
#'   vector with a value for each row of the data or of the fit.
#' @return A data frame of class `"keel_clusters"`, with the cut-offs in its
#'   attribute `"cutoffs"` and a row for each cluster:
#'   * `size`, its cases of positive weight.
#'   * `hat`, the sum of their leverages.
#'   * `cooks_d`, Cook's distance.
#'   * `flagged`.
#'
#'   `coef()` gives a matrix, with the coefficients without each cluster in a row.
#'   `vcov()` gives (G - 1) / G times the sum of the squared changes, over the G
#'   clusters; use it with t on G - 1 degrees of freedom. `plot()` returns its data
#'   invisibly.
#' @references MacKinnon, J. G., Nielsen, M. O. and Webb, M. D. (2023). Fast and
#'   reliable jackknife and bootstrap methods for cluster-robust inference. *Journal
#'   of Applied Econometrics*, 38, 671-694.
#' @seealso [group_influence()], for sets that are not known in advance.
#' @examples
#' model <- lm(weight ~ Time + Diet, ChickWeight)
#' chicks <- cluster_influence(model, ~Chick)
#' chicks
#' sqrt(diag(vcov(chicks)))
#' plot(chicks)
#' plot(chicks, term = "Time")
#' @export
cluster_influence <- function(fit, cluster) {
  fit <- check_fit(fit)
  if (missing(cluster)) {
    cluster <- own_clusters(fit) %||% check_supplied(cluster)
  }
  rows <- rows_to_perturb(fit, "`cluster_influence()`")
  clusters <- cluster_codes(fit, cluster)
  count <- length(clusters$labels)
  check_cells(count * length(fit$coefficients), "Use fewer clusters.")
  found <- core(rs_cluster_influence(fit, rows, clusters$codes, count))
  changes <- matrix(
    NA_real_, count, length(fit$coefficients),
    dimnames = list(clusters$labels, names(fit$coefficients))
  )
  changes[, kept_positions(fit)] <- t(replace(found$changes, is.nan(found$changes), NA))

  needed <- is.na(colSums(found$changes))
  cooks_d <- replace(found$cooks_d, needed & !all(needed), NaN)
  cutoffs <- c(
    hat = 2 * mean(found$hat),
    # A distance beyond this is four times the mean of the others.
    cooks_d = 4 * sum(cooks_d, na.rm = TRUE) / (sum(!is.nan(cooks_d)) + 3)
  )
  flagged <- is.nan(cooks_d) | cooks_d > cutoffs[["cooks_d"]] | found$hat > cutoffs[["hat"]]
  structure(
    list(
      size = tabulate(clusters$codes, count), hat = found$hat, cooks_d = cooks_d, flagged = flagged
    ),
    row.names = clusters$labels, class = c("keel_clusters", "data.frame"), cutoffs = cutoffs,
    coefficients = fit$coefficients, changes = changes, estimator = describe_estimator(fit)
  )
}

#' @rdname cluster_influence
#' @param object,x A result of `cluster_influence()`.
#' @export
coef.keel_clusters <- function(object, ...) {
  check_dots()
  changes <- attr(object, "changes")
  rep(unname(attr(object, "coefficients")), each = nrow(changes)) - changes
}

#' @rdname cluster_influence
#' @param center Whether the changes are measured from the full fit's `"estimate"`,
#'   or from the `"mean"` of those without each cluster, which is the default of
#'   `sandwich::vcovJK()`.
#' @param complete Whether to keep the coefficients that are `NA` in the full fit.
#' @export
vcov.keel_clusters <- function(object, center = c("estimate", "mean"), complete = TRUE, ...) {
  check_dots()
  about_mean <- check_choice(center, c("estimate", "mean")) == "mean"
  kept <- check_flag(complete) | !is.na(attr(object, "coefficients"))
  changes <- attr(object, "changes")[, kept, drop = FALSE]
  jackknife_covariance(changes, if (about_mean) colMeans(changes) else 0)
}

# `draws` has a row for each cluster.
jackknife_covariance <- function(draws, centre) {
  covariance <- core(rs_jackknife_covariance(draws, rep_len(as.double(centre), ncol(draws))))
  `dimnames<-`(covariance, list(colnames(draws), colnames(draws)))
}
