# The rival forms of a model, which are fitted to a sketch: a sample of its rows, written out.

# A sketch has the `units` of a draft, and in `x` their values at the rows' `positions`. With
# absorbed factors, it has the `codes` of the largest, and the `fixed` columns of the others.
new_sketch <- function(draft, suspects) {
  plain <- draft$plain
  rows <- fit_rows(plain)
  positions <- if (has_absorbed(plain)) whole_levels(rows) else spread_rows(rows)
  sketch <- list(
    units = draft$units, x = lapply(draft$units, unit_values, positions), positions = positions,
    weights = rows$weights[positions] %||% rep(1, length(positions)), n = rows$n,
    intercept = has_intercept(plain), has_constant = spans_constant(draft),
    suspects = which(positions %in% suspects), ladder = response_ladder(draft)
  )
  if (has_absorbed(plain)) {
    codes <- as.integer(rows$absorbed$codes[positions])
    sketch$codes <- match(codes, unique(codes))
    if (length(rows$absorbed$others) > 0L) {
      others <- new_rows(rows$absorbed$others, rows$n, selection = rows$selection)
      sketch$fixed <- rows_matrix(take_rows(others, positions))
    }
  }
  sketch$raw <- sketch$ladder$values(positions)
  solve_sketch(with_power(sketch, sketch$ladder$power))
}

# With no intercept, the first factor has a column for every level.
spans_constant <- function(draft) {
  has_constant(draft$fit) || any(vapply(draft$units, `[[`, "", "kind") == "factor")
}

# About `robust_sample` cases, in whole levels of an absorbed factor unless those are large.
whole_levels <- function(rows) {
  counted <- counted_rows(rows)
  codes <- as.integer(rows$absorbed$codes[counted])
  share <- robust_sample / length(counted)
  if (share >= 1 || max(codes) < robust_sample / 10) {
    return(spread_rows(rows))
  }
  chosen <- counted[codes %in% spread_positions(ceiling(share * max(codes)), max(codes))]
  utils::head(chosen, 5L * robust_sample)
}

# Adds the `residuals`, their `df`, and the log of their `size`. By the Jacobian, that is in the
# same units for every power of the response.
solve_sketch <- function(sketch) {
  blocks <- Filter(length, unname(c(sketch$x, list(sketch$fixed))))
  y <- sketch$response
  if (!core(rs_all_finite(c(blocks, list(y))))) {
    return(replace(sketch, c("size", "df"), list(Inf, 0)))
  }
  rows <- new_rows(blocks, length(y), y, sketch$weights)
  levels <- 0
  if (!is.null(sketch$codes)) {
    means <- core(rs_level_means(rows, sketch$codes, max(sketch$codes)))
    levels <- sum(means$weights > 0)
    means <- replace(means$means, is.na(means$means), 0)
    within <- do.call(cbind, c(blocks, list(y))) - means[sketch$codes, ]
    rows[c("x", "y")] <- list(list(within[, -ncol(within), drop = FALSE]), within[, ncol(within)])
    # What is constant within levels leaves only rounding, which must not pass for a column.
    sizes <- function(x) apply(abs(x), 2L, max)
    rows$x[[1L]][, sizes(rows$x[[1L]]) <= 1e-13 * sizes(do.call(cbind, blocks))] <- 0
  }
  found <- regress_rows(rows, sketch$intercept)
  counted <- sketch$weights > 0
  sketch$jacobian <- mean(sketch$stretch[counted])
  rounding <- 1e3 * .Machine$double.eps * norm(as.matrix(sqrt(sketch$weights) * y), "F")
  sketch$is_exact <- found$residual_norm <= rounding
  sketch$size <- log(max(found$residual_norm, rounding)) - sketch$jacobian
  sketch$df <- sum(counted) - levels - found$rank
  sketch$residuals <- found$residuals
  sketch
}

# A rival with no more coefficients is tested as if it had one more.
sketch_chance <- function(sketch, rival) {
  if (rival$df < 4) {
    return(0)
  }
  log_f_tail(exp(2 * (rival$size - sketch$size)), max(1, sketch$df - rival$df), rival$df)
}

# Powers of the response ----

# Box and Cox's (1964) powers, rounded to familiar ones. The more familiar get more `favour`.
ladder_steps <- list(
  power = c(1, 0, 1 / 2, 1 / 3, -1, 2), favour = c(1.1, 1.1, 1, 0.95, 0.8, 0.8),
  expression = alist(y, log(y), sqrt(y), I(y^(1 / 3)), I(-1 / y), I(y^2))
)

# The response as a `power` of an `expression`, whose `values` are a function of the rows'
# positions. Counts with zeros have a `shift` of one under the logarithm. `is_open` says if others
# may be tried.
response_ladder <- function(draft) {
  fit <- draft$fit
  y <- rows_response(fit_rows(fit))
  given <- fit$terms[[2L]] %||% fit$call[["y"]]
  ladder <- list(expression = given, power = 1, shift = 0)
  inverses <- list(
    log = exp, sqrt = function(y) y^2, log10 = function(y) 10^y, log2 = function(y) 2^y
  )
  is_known <- rlang::is_call(given, names(inverses), n = 1L)
  inner <- if (is.language(given)) all.names(if (is_known) given[[2L]] else given)
  is_open <- spans_constant(draft) && is.null(fit$offset) && is.language(given) &&
    !any(c(names(inverses), "log1p", "^", "/", "scale") %in% inner)
  if (is_open && is_known) {
    raw <- inverses[[as.character(given[[1L]])]](y)
    is_open <- all(is.finite(raw)) && (rlang::is_call(given, "sqrt") || min(raw) > 0)
    if (is_open) {
      ladder[c("expression", "power")] <- list(given[[2L]], 0.5 * rlang::is_call(given, "sqrt"))
      y <- raw
    }
  }
  some <- y[spread_rows(fit_rows(fit))]
  ladder$shift <- as.double(is_open && min(y) == 0 && all(abs(some - round(some)) < 1e-8))
  ladder$is_open <- is_open && min(y) + ladder$shift > 0 && length(unique(some)) > 7L &&
    mean(some == 0) < 0.25
  ladder$values <- function(positions = TRUE) y[positions]
  ladder
}

powered <- function(y, power, ladder) {
  if (power == 0) log(y + ladder$shift) else if (power == 1) y else sign(power) * y^power
}

with_power <- function(sketch, power) {
  ladder <- sketch$ladder
  sketch$power <- power
  sketch$response <- powered(sketch$raw, power, ladder)
  # The log of the derivative.
  sketch$stretch <- if (power == 1) {
    numeric(length(sketch$raw))
  } else if (power == 0) {
    -log(sketch$raw + ladder$shift)
  } else {
    log(abs(power)) + (power - 1) * log(pmax(sketch$raw, ladder$shift / 4, .Machine$double.xmin))
  }
  sketch
}

response_expression <- function(sketch) {
  ladder <- sketch$ladder
  if (sketch$power != ladder$power) {
    step <- ladder_steps$expression[[match(sketch$power, ladder_steps$power)]]
    if (sketch$power == 0 && ladder$shift > 0) {
      step <- quote(log1p(y))
    }
    do.call(substitute, list(step, list(y = ladder$expression)))
  }
}

# Rivals ----

# Each rival is a list of its `sketch`, its `kind`, the units that are its `parents`, and the
# `favour` that multiplies its evidence. Its `slope`, if any, is that of the first parent: a
# function of the parent's coefficient, the new term's, and values of the last parent. The attribute
# "count" says how many there were before screening.
form_rivals <- function(sketch) {
  units <- sketch$units
  kinds <- vapply(units, `[[`, "", "kind")
  usable <- which(kinds != "other" & lengths(lapply(units, `[[`, "labels")) <= 8L)
  scores <- bend_scores(sketch, usable)
  is_narrow <- sum(block_widths(sketch$x)) <= 25L
  numbers <- which(kinds[usable] == "number")
  singles <- usable[numbers[top_cases(diag(scores)[numbers], if (is_narrow) 10L else 3L)]]
  pairs <- which(upper.tri(scores), arr.ind = TRUE)
  best <- pairs[top_cases(scores[pairs], if (is_narrow) 10L else 3L), , drop = FALSE]
  curves <- lapply(seq_along(singles), function(i) curve_rivals(singles[[i]], sketch, i <= 3L))
  rivals <- c(
    power_rivals(sketch), unlist(curves, recursive = FALSE),
    lapply(seq_len(nrow(best)), function(i) product_rival(usable[best[i, ]], sketch))
  )
  structure(Filter(length, rivals), count = 2 + 2 * length(numbers) + nrow(pairs))
}

# For each pair of the `usable` units, about how much their product would explain.
bend_scores <- function(sketch, usable) {
  if (length(usable) == 0L) {
    return(matrix(0, 0L, 0L))
  }
  standard <- function(x) (x - mean(x)) / max(abs(x - mean(x)), .Machine$double.xmin)
  z <- apply(do.call(cbind, sketch$x[usable]), 2L, standard)
  errors <- standard(sqrt(sketch$weights) * sketch$residuals)
  scores <- crossprod(z, z * errors)^2 / pmax(crossprod(z^2) - crossprod(z)^2 / nrow(z), 1e-12)
  owners <- rep(seq_along(usable), block_widths(sketch$x[usable]))
  rowsum(t(rowsum(scores, owners)), owners) / sqrt(tcrossprod(tabulate(owners)))
}

# `sketch` with `unit` added. Its `parents` are given by position, and are taken out if it
# `replaces` them.
with_unit <- function(sketch, unit, parents, replaces = FALSE) {
  # The parents' squares and products change their meaning too.
  names <- data_names(unit$expression)
  shares <- function(other) any(data_names(other$expression) %in% names)
  for (i in union(parents, which(vapply(sketch$units, shares, NA)))) {
    sketch$units[[i]][c("is_alone", "is_bent")] <- list(FALSE, TRUE)
  }
  kept <- setdiff(seq_along(sketch$units), if (replaces) parents)
  unit$is_bent <- unit$kind == "other"
  sketch$units <- c(sketch$units[kept], list(unit))
  sketch$x <- c(sketch$x[kept], list(unit_values(unit, sketch$positions)))
  sketch
}

new_rival <- function(sketch, kind, parents = list(), favour = 1, slope = NULL) {
  list(sketch = sketch, kind = kind, parents = parents, favour = favour, slope = slope)
}

power_rivals <- function(sketch) {
  if (!sketch$ladder$is_open) {
    return(NULL)
  }
  tried <- which(
    ladder_steps$power != sketch$power & ladder_steps$power >= -(sketch$ladder$shift == 0)
  )
  rivals <- lapply(tried, function(i) {
    new_rival(
      with_power(sketch, ladder_steps$power[[i]]), "power", favour = ladder_steps$favour[[i]]
    )
  })
  # A power law needs all of its logarithms at once.
  logged <- with_power(sketch, 0)
  parents <- which(
    vapply(sketch$units, function(unit) unit$is_alone && takes_log(unit, sketch), NA)
  )
  for (i in seq_along(parents)) {
    logged <- with_unit(logged, log_unit(sketch$units[[parents[[i]]]]), parents[[i]] - i + 1L, TRUE)
  }
  is_law <- length(parents) %in% 1:4 && sketch$power != 0
  favour <- 1.05 - 0.02 * length(parents)
  c(rivals, if (is_law) list(new_rival(logged, "logs", sketch$units[parents], favour)))
}

takes_log <- function(unit, sketch) {
  is_logged <- rlang::is_call(unit$expression, c("log", "log2", "log10", "log1p"))
  if (unit$kind != "number" || is_logged) {
    return(FALSE)
  }
  x <- unit$values(sketch$positions)
  sketch$has_constant && min(x) > 0 && max(x) > 1.2 * min(x) && length(unique(x)) > 2L &&
    (length(x) == sketch$n || min(unit$values(seq_len(sketch$n))) > 0)
}

# `make(x)` of a unit's values, written as `template` is of `x`.
derived_unit <- function(unit, template, make, kind = "other", suffixes = "") {
  write <- function(x) do.call(substitute, list(template, list(x = x)))
  is_column <- rlang::is_call(unit$expression, "[")
  label <- deparse1(write(if (is_column) as.name(unit$labels) else unit$expression))
  new_unit(
    write(unit$expression), paste0(label, suffixes), kind,
    function(positions) make(c(unit$values(positions)))
  )
}

log_unit <- function(unit) derived_unit(unit, quote(log(x)), log, "number")

curve_rivals <- function(i, sketch, with_splines) {
  unit <- sketch$units[[i]]
  x <- c(unit$values(sketch$positions))
  distinct <- length(unique(x))
  if (distinct < 3L) {
    return(NULL)
  }
  rival <- function(new, kind, favour, slope = NULL, replaces = FALSE) {
    new_rival(with_unit(sketch, new, i, replaces), kind, list(unit), favour, slope)
  }
  power <- function(k) derived_unit(unit, bquote(I(x^.(k))), function(x) x^k)
  square <- rival(power(2), "curve", 1, function(own, new, at) own + 2 * new * at)
  has_square <- !unit$is_alone && solve_sketch(square$sketch)$df == sketch$df
  spline <- function(df) {
    knots <- stats::quantile(x, seq(0, 1, length.out = df + 1), names = FALSE)
    if (anyDuplicated(knots) == 0L && distinct > 2 * df && sketch$df > 6 * df) {
      make <- function(x) splines::ns(x, df)
      new <- derived_unit(unit, bquote(splines::ns(x, .(df))), make, suffixes = seq_len(df))
      # `ns()` fails on values whose squares overflow.
      or_else(rival(new, "spline", 0.85 - df / 100, replaces = TRUE), function(error) NULL)
    }
  }
  c(
    list(if (has_square) rival(power(3), "curve", 0.9) else square),
    if (takes_log(unit, sketch)) {
      slope <- function(own, new, at) (if (is.na(own)) 0 else own) + new / at
      list(rival(log_unit(unit), "log", if (unit$is_alone) 1.1 else 0.9, slope, unit$is_alone))
    },
    if (with_splines && unit$is_alone && sketch$has_constant) lapply(c(4, 8), spline)
  )
}

product_rival <- function(pair, sketch) {
  parents <- sketch$units[pair]
  parents <- parents[order(vapply(parents, `[[`, "", "kind") == "factor")]
  first <- parents[[1L]]
  second <- parents[[2L]]
  labels <- c(outer(first$labels, second$labels, paste, sep = ":"))
  is_new <- length(intersect(data_names(first$expression), data_names(second$expression))) == 0L
  if (length(labels) <= 8L && is_new) {
    values <- function(positions) {
      column_products(unit_values(first, positions), unit_values(second, positions))
    }
    unit <- new_unit(call(":", first$expression, second$expression), labels, "other", values)
    slope <- function(own, new, at) own + new * at
    new_rival(with_unit(sketch, unit, pair), "product", parents, 0.95, slope)
  }
}

column_products <- function(a, b) {
  a[, rep(seq_len(ncol(a)), ncol(b)), drop = FALSE] * b[, rep(seq_len(ncol(b)), each = ncol(a))]
}
