#' Further settings of a fit
#'
#' @param k0 For ridge only: the intercept's own constant (Jimichi and Inagaki
#'   1993). In the centred design the intercept becomes the mean response times
#'   `sum(w) / (sum(w) + k0)`. It takes the place of `shrink_intercept`.
#' @param gram For robust fits: `"plain"` shrinks with Z'Z, and `"weighted"`
#'   with Z'UZ, where U holds the leverage weights of a GM fit or the robustness
#'   weights of another. `"auto"` is `"plain"` unless cases that the base has
#'   turned down dominate Z'Z in some direction.
#' @param distances The robust distances behind the leverage weights: `"mcd"`,
#'   `"mve"`, a result of [robust_distances()], or your own squared distances,
#'   one for each case or for each row of `data`.
#' @param alpha Mallows' weights fall below 1 beyond the `1 - alpha` quantile of
#'   chi-squared.
#' @param huber_c The bend in Huber's function.
#' @param robust_scale The scale of the residuals: `"l1"`, from the L1 fit and
#'   then held fixed; `"mad"` or `"mad_centered"`, estimated again at each step;
#'   or a number.
#' @param base An estimate to shrink in place of keel's own: coefficients in
#'   original units, or a fitted model with `coef()` and `vcov()` methods.
#' @param max_iter,tol The most steps that a robust fit may take, and the
#'   relative change below which it has converged.
#' @param seed The seed of the random folds, and of the random subsets in MM fits
#'   and robust distances. R's own random state is neither used nor changed.
#' @param penalty_factor Multiplies the penalty of the terms or coefficients that
#'   it names; without names it has a value for each slope. Zero frees one.
#' @param folds For the rules `"cv"` and `"cv_1se"`: a number of folds, into which
#'   the cases are dealt at random, or each row's fold. With fewer cases than
#'   folds, each is its own. In [keel_chunked()], chunks take the place of rows.
#' @return A list of class `"keel_control"`, for [keel()]'s `control`.
#' @seealso [keel-robust], for what the robust settings do.
#' @examples
#' keel(y ~ ., hald, k = 0.01, control = keel_control(k0 = 0.001))
#' @export
keel_control <- function(k0 = NULL, gram = "auto", distances = "mcd", alpha = 0.05,
                         huber_c = 1.345, robust_scale = "l1", base = NULL, max_iter = 500,
                         tol = 1e-9, seed = 1, penalty_factor = NULL, folds = 10) {
  control <- list(
    k0 = k0, gram = gram, distances = distances, alpha = alpha, huber_c = huber_c,
    robust_scale = robust_scale, base = base, max_iter = max_iter, tol = tol, seed = seed,
    penalty_factor = penalty_factor, folds = if (!missing(folds)) folds
  )
  # The defaults need no check, which a small fit would notice.
  if (nargs() > 0L) {
    control <- check_settings(control)
  }
  class(control) <- "keel_control"
  control
}

check_settings <- function(control) {
  positive <- function(name) check_number(control[[name]], name, min = 0, open = TRUE)
  list(
    k0 = if (!is.null(control$k0)) check_penalty(control$k0, "k0"),
    gram = check_choice(control$gram, c("auto", "plain", "weighted"), "gram"),
    distances = check_distances(control$distances),
    alpha = check_number(control$alpha, "alpha", min = 0, max = 1, open = TRUE),
    huber_c = positive("huber_c"),
    robust_scale = if (is.numeric(control$robust_scale)) {
      positive("robust_scale")
    } else {
      check_choice(control$robust_scale, c("l1", "mad", "mad_centered"), "robust_scale")
    },
    base = control$base,
    max_iter = check_count(control$max_iter, "max_iter", max = 1e6),
    tol = positive("tol"),
    seed = check_count(control$seed, "seed", min = -.Machine$integer.max),
    penalty_factor = if (!is.null(control$penalty_factor)) {
      check_penalty_factor(control$penalty_factor)
    },
    folds = if (!is.null(control$folds)) check_folds(control$folds)
  )
}

check_distances <- function(distances) {
  if (inherits(distances, "keel_distances")) {
    distances <- stats::setNames(distances$robust, row.names(distances))
  }
  if (!is.numeric(distances)) {
    return(check_choice(distances, c("mcd", "mve"), "distances"))
  }
  if (any(distances < 0 | is.infinite(distances), na.rm = TRUE)) {
    stop_keel("`distances` must be squared distances.", "Some are negative or infinite.")
  }
  stats::setNames(as.double(distances), names(distances))
}

# A control object, or a plain list of its settings as `glm()` allows.
check_control <- function(control) {
  if (inherits(control, "keel_control") && is.list(control)) {
    return(control)
  }
  known <- names(formals(keel_control))
  settings <- if (is.list(control)) rlang::names2(control)
  if (!rlang::is_bare_list(control) || !all(settings %in% known) || anyDuplicated(settings)) {
    stop_keel(
      "`control` must come from `keel_control()`.",
      describe(control),
      paste0("Its settings are ", format_names(known, most = Inf), ".")
    )
  }
  do.call(keel_control, control, quote = TRUE)
}
