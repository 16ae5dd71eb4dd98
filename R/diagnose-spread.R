# The check of `diagnose()` for errors of unequal spread. The evidence comes from the ranks of the
# residuals' sizes, which heavy tails cannot sway, and its strength from a model of the variance.

# `rest` is the draft without the cases that may be outliers.
diagnose_spread <- function(draft, rest) {
  found <- find_spread(draft, spread_sample(draft, rest))
  sides <- sign(rest$plain$residuals[draft_weights(draft) > draft_weights(rest)])
  fewer <- min(sum(sides > 0), sum(sides < 0))
  is_clump <- length(sides) > 2L && fewer == 0L
  # A wide spread puts cases on both sides of the fit. Otherwise the outliers may have made the
  # pattern, and much of its evidence must remain without them.
  needed <- min(log(if (is_clump) confirming_level else 0.1), found$ranked / 4)
  is_shown <- !is.null(found) &&
    (fewer >= max(2, length(sides) / 5) || rank_chance(found$driver, spread_sample(rest)) < needed)
  if (!is_shown) {
    return(new_finding(
      "fine", "The errors' spread does not clearly follow a predictor or the fitted value."
    ))
  }
  errors <- draft$errors %||% own_errors(draft$fit)
  evened <- function(draft, found) revise(draft, weights = draft_weights(draft) / found$variances())
  pattern <- describe_spread(found)
  mend <- function() {
    mended <- evened(draft, found)
    # The spread may follow several things, or one in another shape.
    for (again in 1:2) {
      more <- find_spread(mended)
      mended <- if (is.null(more)) mended else evened(mended, more)
    }
    if (!is.null(errors)) {
      own <- c("The fit's ", errors$type, " errors allow")
      met <- if (is.null(draft$errors)) own else "The mend for dependence allows"
      return(revise(mended, remedy = list(met = c(met, " for that."), severity = "fine")))
    }
    revise(
      mended, errors = list(type = "HC2"), remedy = errors_remedy("with errors that allow for it")
    )
  }
  matters <- found$gain > -log(0.9) || changes_errors(error_tests(draft, list(type = "HC1")))
  if (!matters) {
    return(new_finding(
      if (is.null(errors)) "note" else "fine",
      c(pattern, " That changes no interval by a quarter."),
      if (is.null(errors)) quote(as_keel(fit, vcov = "HC2")), chance = found$chance
    ))
  }
  new_finding(
    "problem", pattern, chance = found$chance, mend = mend, pattern = pattern, is_clump = is_clump,
    picture = function() spread_picture(draft, found)
  )
}

# The `positions` of a sample of the cases, and the `sizes` of their residuals from `rest`. A few
# large errors can tilt least squares until no residual is small.
spread_sample <- function(draft, rest = draft) {
  plain <- draft$plain
  positions <- spread_rows(fit_rows(plain))
  sizes <- own <- abs(innovations(draft)[positions])
  if (!identical(rest$weights, draft$weights) && rest$plain$rank == plain$rank &&
        !has_absorbed(plain)) {
    draft$plain$residuals <- rest$plain$residuals
    sizes <- abs(innovations(draft)[positions])
  }
  # One case makes no pattern.
  sizes <- pmin(sizes, sizes[top_cases(sizes, 2L)[[2L]]])
  # A case that is alone in its level has no residual to speak of.
  counted <- sizes > 1e-8 * stats::quantile(sizes, 0.75, names = FALSE)
  scores <- stats::qnorm((1 + rank(sizes[counted]) / (sum(counted) + 1)) / 2)
  list(positions = positions[counted], sizes = sizes[counted], own = own[counted], scores = scores)
}

# What the spread may follow. Each has a `name`, a `kind`, and `values` as a function of positions.
spread_drivers <- function(draft) {
  plain <- draft$plain
  driver <- function(unit) {
    values <- function(positions) {
      x <- unit_values(unit, positions)
      # Each level has its own row of contrasts.
      if (unit$kind == "factor") c(x %*% sqrt(seq_len(ncol(x)) + pi)) else c(x)
    }
    list(name = unit_name(unit), kind = unit$kind, values = values)
  }
  units <- Filter(function(unit) unit$kind != "other" && length(unit$labels) <= 30L, draft$units)
  drivers <- lapply(utils::head(units, 50L), driver)
  fitted <- unname(plain$fitted.values)
  is_repeat <- length(units) == 1L && length(draft$units) == 1L && !has_absorbed(plain)
  if (!is_repeat && max(fitted) - min(fitted) > 1e6 * rounding_error(plain)) {
    values <- function(positions) fitted[positions]
    drivers <- c(drivers, list(list(kind = "number", values = values)))
  }
  middle <- spread_rows(fit_rows(plain))
  ends <- lapply(Filter(function(driver) driver$kind == "number", drivers), function(driver) {
    centre <- stats::median(driver$values(middle))
    values <- function(positions) abs(driver$values(positions) - centre)
    list(name = driver$name, kind = "ends", values = values, along = driver$values)
  })
  c(drivers, ends)
}

# The log of the p-value for the correlation of the driver's ranks, or levels, with the normal
# scores of the sizes (Fligner and Killeen 1976).
rank_chance <- function(driver, sample) {
  ranks <- sample$scores
  n <- length(ranks)
  x <- if (n >= 15L) driver$values(sample$positions)
  if (n < 15L || min(x) == max(x) || min(ranks) == max(ranks)) {
    return(0)
  }
  lost <- 1
  if (driver$kind == "factor") {
    lost <- length(unique(x)) - 1
    x <- stats::ave(ranks, match(x, unique(x)))
  } else {
    x <- rank(x)
  }
  if (n < 3 * lost || min(x) == max(x)) {
    return(0)
  }
  log_f_tail(1 - stats::cor(x, ranks)^2, lost, n - lost - 1)
}

# The best model of the variance, if any is beyond chance. It has its `driver`, its `gain` in log
# likelihood for each case, and its `variances`, as a function of the rows' positions.
find_spread <- function(draft, sample = spread_sample(draft)) {
  drivers <- spread_drivers(draft)
  ranked <- vapply(drivers, rank_chance, 1, sample)
  chosen <- sort(intersect(top_cases(-ranked, 3L), which(ranked < log(confirming_level))))
  allowance <- log(length(drivers))
  n <- length(sample$sizes)
  models <- lapply(chosen, function(i) {
    found <- variance_model(drivers[[i]], sample, row_count(draft$fit))
    # A fit without some cases misses them by more than any fit need, so the draft's own residuals
    # count too.
    own <- variance_model(drivers[[i]], replace(sample, "sizes", list(sample$own)), n)
    found$gain <- min(found$gain, own$gain)
    chance <- stats::pchisq(2 * n * found$gain, found$df, lower.tail = FALSE, log.p = TRUE)
    # Ranks lose much of the evidence in small data, so the likelihood may make up for them.
    is_rare <- is_out_of_line(ranked[[i]] + allowance, "spread") || chance < log(1e-6)
    if (is_rare && chance < log(confirming_level)) {
      c(found, ranked = ranked[[i]], chance = chance * stats::nobs(draft$plain) / n + allowance)
    }
  })
  models <- Filter(length, models)
  chances <- vapply(models, `[[`, 1, "chance")
  # A predictor says more than the fitted value that it determines.
  if (length(models) > 0L) models[[which(chances <= min(chances) + 0.01 * abs(min(chances)))[[1L]]]]
}

# The variance differs by level, or its logarithm is linear in the driver or in the driver's.
variance_model <- function(driver, sample, n) {
  x <- driver$values(sample$positions)
  squares <- sample$sizes^2 / mean(sample$sizes^2)
  gain <- function(variances) -(log(mean(squares / variances)) + mean(log(variances))) / 2
  if (driver$kind == "factor") {
    levels <- unique(x)
    codes <- match(x, levels)
    # A small level borrows from the others.
    own <- (c(rowsum(squares, codes)) + 0.5 * stats::median(squares)) / (tabulate(codes) + 0.5)
    shapes <- list(function(x) c(own, 1)[match(x, levels, length(levels) + 1L)])
  } else {
    shape <- function(scale) {
      limits <- range(scale(x))
      place <- function(x) (scale(pmin(pmax(x, low), high)) - limits[[1L]]) / diff(limits)
      z <- place(x)
      slope <- stats::optimize(function(slope) -gain(exp(slope * z)), c(-14, 14))$minimum
      function(x) exp(slope * (place(x) - 0.5))
    }
    low <- min(x)
    high <- max(x)
    origin <- if (low > 0) 0 else low - (high - low) / 50
    shapes <- lapply(list(identity, function(x) log(x - origin)), shape)
  }
  gains <- vapply(shapes, function(shape) gain(shape(x)), 1)
  shape <- shapes[[which.max(gains)]]
  list(
    driver = driver, gain = max(gains, 0),
    df = if (driver$kind == "factor") length(levels) - 1 else 1,
    variances = function(positions = seq_len(n)) shape(driver$values(positions)), sample = sample
  )
}

describe_spread <- function(found) {
  driver <- found$driver
  x <- driver$values(found$sample$positions)
  variances <- found$variances(found$sample$positions)
  ends <- stats::quantile(variances, c(0.1, 0.9), names = FALSE)
  if (driver$kind == "factor" || ends[[1L]] == ends[[2L]]) {
    ends <- range(variances)
  }
  name <- if (is.null(driver$name)) "the fitted value" else format_names(driver$name)
  sides <- switch(driver$kind, number = c("low", "high"), ends = c("middling", "extreme"))
  if (variances[which.max(x)] < variances[which.min(x)]) {
    sides <- rev(sides)
  }
  paste(collapse = "", c(
    "The errors are ", rough_number(sqrt(ends[[2L]] / ends[[1L]])), " times as large ",
    if (driver$kind == "factor") {
      c("in one level of ", name, " as in another.")
    } else {
      c("where ", name, " is ", sides[[2L]], " as where it is ", sides[[1L]], ".")
    }
  ))
}

spread_picture <- function(draft, found) {
  driver <- found$driver
  shown <- found$sample$positions
  x <- (driver$along %||% driver$values)(shown)
  sizes <- sqrt(found$variances(shown))
  name <- driver$name %||% "Fitted value"
  if (driver$kind == "factor") {
    x <- match(x, unique(x[order(sizes)]))
    name <- paste0("Level of ", name, ", by spread")
  }
  residuals <- weighted_residuals(draft$plain)[shown]
  band <- 2 * sizes * norm(as.matrix(residuals / sizes), "F") / sqrt(length(x))
  curve <- list(x = sort(x), y = cbind(band, -band)[order(x), ])
  new_picture(x, residuals, name, "Residual", curve = curve)
}
