# sandwich's bootstrap and jackknife. Its default would run the call again on positions in the
# data, which are not positions in the fit once a row is dropped. This fits the fit's own rows, and
# draws its random numbers as sandwich does for `lm()`, so that one seed gives one answer.

# nolint start: object_name_linter.

#' @exportS3Method sandwich::vcovBS
vcovBS.keel <- function(x, cluster = NULL, R = 250, type = "xy", ..., fix = FALSE,
                        use = "pairwise.complete.obs", applyfun = NULL, cores = NULL,
                        center = "mean") {
  # These two change only how quickly other models are fitted.
  check_dots(c("start", "qrjoint"))
  check_can(x, "A resampled covariance")
  warn_unused("cores", "here.", "Set `options(keel.threads = )`, or give `applyfun`.")
  jackknife <- identical(type_name(type), "jackknife")
  warn_unused(
    if (jackknife) c("R", "use") else "center",
    if (jackknife) "on the jackknife." else "on the bootstrap."
  )
  replicates <- check_count(R, min = 2, max = max_bootstrap)
  about_mean <- check_choice(center, c("mean", "estimate")) == "mean"
  cluster <- cluster %||% attr(x, "cluster") %||% counted_rows(fit_rows(x))
  clusters <- case_groups(x, new_grouping(cluster, "cluster"))
  if (lacks_scale(x)) {
    return(stats::vcov(x))
  }
  x <- without_zero_weights(x)
  covariance <- 0
  warn_once(for (crossed in crossings(length(clusters))) {
    groups <- crossed_groups(clusters[crossed])
    draw <- resampler(x, groups, type)
    count <- if (jackknife) nlevels(groups) else replicates
    draws <- resampled_coefficients(x, draw, count, applyfun %||% lapply)
    part <- if (jackknife) {
      jackknife_covariance(draws, if (about_mean) colMeans(draws) else x$coefficients)
    } else {
      stats::cov(draws, use = use)
    }
    covariance <- covariance - (-1)^length(crossed) * part
  })
  # Differences of covariances, from several ways of clustering, can have negative eigenvalues.
  if (check_flag(fix)) covariance[] <- core(rs_without_negative_part(covariance))
  covariance
}

# nolint end

# Every set of the ways of clustering, the smallest first (Cameron, Gelbach and Miller, 2011).
crossings <- function(ways) {
  unlist(lapply(seq_len(ways), utils::combn, x = ways, simplify = FALSE), recursive = FALSE)
}

crossed_groups <- function(columns) {
  if (length(columns) > 1L) {
    # Labels give the order. Codes keep apart the pairs whose labels join to the same text.
    codes <- do.call(paste, unname(lapply(columns, function(x) match(x, unique(x)))))
    labels <- do.call(paste, c(unname(as.list(columns)), sep = "_"))
    return(factor(codes, unique(codes[order(labels)])))
  }
  groups <- as.factor(columns[[1L]])
  if (length(unique(groups)) < 2L) {
    stop_one_cluster()
  }
  groups
}

wild_multipliers <- list(
  rademacher = function(n) sample(c(-1, 1), n, replace = TRUE),
  mammen = function(n) {
    values <- (1 + c(-1, 1) * sqrt(5)) / 2
    sample(values, n, replace = TRUE, prob = rev(abs(values)) / sqrt(5))
  },
  webb = function(n) sample(sign(c(-3:-1, 1:3)) * sqrt(c(3:1, 1:3) / 2), n, replace = TRUE),
  norm = function(n) stats::rnorm(n)
)

type_name <- function(type) {
  if (is.function(type)) {
    return("wild")
  }
  name <- if (rlang::is_string(type)) sub("^wild-", "", tolower(type)) else type
  check_choice(
    name, c("xy", "jackknife", "fractional", "residual", "wild", names(wild_multipliers)), "type"
  )
}

# A function that gives each replicate: the `positions` of its rows, or new `y` or `weights`.
resampler <- function(fit, groups, type) {
  name <- type_name(type)
  members <- split(seq_along(groups), groups)
  if (name == "residual") {
    members <- check_balanced(members[lengths(members) > 0L])
  }
  drawn <- function() unlist(members[sample.int(length(members), replace = TRUE)], FALSE, FALSE)
  seen <- match(groups, unique(groups))
  residuals <- unname(fit$residuals)
  with_errors <- function(errors) list(y = fit_rows(fit)$y - residuals + errors)
  wild <- if (is.function(type)) type else wild_multipliers[[sub("wild", "rademacher", name)]]
  switch(name,
    xy = function(i) list(positions = drawn()),
    jackknife = function(i) list(positions = unlist(members[-i], FALSE, FALSE)),
    fractional = function(i) {
      shares <- stats::rexp(max(seen))
      list(weights = (fit$weights %||% 1) * shares[seen] / mean(shares))
    },
    residual = function(i) with_errors(residuals[drawn()]),
    function(i) with_errors(residuals * check_per_row(wild(max(seen)), "type", max(seen))[seen])
  )
}

check_balanced <- function(members) {
  sizes <- range(lengths(members))
  if (sizes[1L] != sizes[2L]) {
    stop_keel(
      "`type = \"residual\"` needs clusters of one size.",
      paste0("They have from ", sizes[1L], " to ", sizes[2L], " cases."), "Use `type = \"wild\"`.",
      class = "data"
    )
  }
  members
}

# A row for each replicate.
resampled_coefficients <- function(fit, draw, count, apply) {
  labels <- names(fit$coefficients)
  check_cells(count * length(labels), "Use a smaller `R`, or fewer clusters.")
  draws <- withCallingHandlers(
    apply(seq_len(count), function(i) refit_replicate(fit, draw(i))),
    keel_warning = function(condition) {
      condition$message <- paste("In some replicates:", condition$message)
      warning(condition)
      invokeRestart("muffleWarning")
    }
  )
  draws <- matrix(unlist(draws), count, byrow = TRUE, dimnames = list(NULL, labels))
  draws[, is.na(fit$coefficients)] <- NA
  lost <- is.na(draws[, !is.na(fit$coefficients), drop = FALSE])
  if (any(lost)) {
    warn_keel(
      "Some replicates do not determine every coefficient.",
      paste0(
        format_count(sum(rowSums(lost) > 0)), " of ", format_count(count), " lack ",
        format_names(colnames(lost)[colSums(lost) > 0], "or"), "."
      ),
      "The bootstrap uses the rest, and the jackknife gives `NA`. Try `type = \"wild\"`.",
      class = "undetermined"
    )
  }
  draws
}

# The coefficients of the fit's own estimator, scaled and tuned again.
refit_replicate <- function(fit, replicate) {
  again <- refit_if_defined(fit, replicate$y, replicate$weights, sort(replicate$positions))
  if (is.null(again)) {
    return(fit$coefficients * NA)
  }
  replace(again$coefficients, confounded(fit, again), NA)
}
