# Wald's tests that sets of coefficients are zero, which every table of terms is made from. A set
# holds positions among the coefficients that are not `NA`.

# A matrix with a row for each of `sets`: its `df`, sum of `squares`, `chisq`, `f`, `error_df` and
# `p`, and whether it is the `total` test for want of the base estimate's.
#
# A set is tested in the model that lacks its `higher` coefficients. If `sequential`, those are the
# later sets'. With `keep_constant`, the model that a set is tested against still has the constant
# that a mixture holds. With no `higher`, a set may be a list of a `matrix` and its `rhs`.
wald_tests <- function(inference, sets, higher = list(NULL), sequential = FALSE,
                       keep_constant = holds_constant(inference$fit)) {
  fit <- inference$fit
  constant <- if (keep_constant) constant_coefficients(fit)
  find <- if (has_errors(fit)) sandwich_effects else classical_effects
  found <- find(inference, unname(sets), rep_len(higher, length(sets)), sequential, constant)
  df <- found$count %||% vapply(found$effects, function(x) sum(!is.na(x)), 1)
  length <- vapply(found$effects, function(x) norm(as.matrix(x[!is.na(x)]), "F"), 1)
  chisq <- replace((length / found$unit)^2, lengths(sets) == 0L | found$lacking, NA)
  f <- found$scale * chisq / df
  error_df <- rep_len(found$df, length(sets))
  total <- rep(inference$wants_base && inference$type == "total", length(sets))
  tests <- cbind(df, squares = length^2, chisq, f, error_df, p = f_tail(f, df, error_df), total)
  unseen <- inference$type == "unshrunk" & df == 0 & lengths(sets) > 0L
  if (any(unseen) && any(lacks_base_test(inference))) {
    others <- wald_tests(new_inference(fit, "total"), sets, higher, sequential, keep_constant)
    others[, "total"] <- others[, "df"] > 0
    tests[unseen, ] <- others[unseen, ]
  }
  `rownames<-`(tests, names(sets))
}

# The core makes each contrast uncorrelated with those before it, so the squares of these `effects`
# add up, and one pass gives every set's.
classical_effects <- function(inference, sets, higher, sequential, constant) {
  joint <- if (sequential) list(as.double(rev(unlist(sets)))) else Map(joined_set, higher, sets)
  found <- core(rs_effects(inference$fit, inference$type, joint, constant))
  effects <- if (sequential) {
    split(rev(found$effects[[1L]]), factor(rep(seq_along(sets), lengths(sets)), seq_along(sets)))
  } else {
    Map(function(x, higher) x[seq_along(x) > length(higher)], found$effects, higher)
  }
  list(effects = effects, unit = found$unit, scale = 1, df = test_df(inference), lacking = FALSE)
}

joined_set <- function(higher, set) if (is.list(set)) set else as.double(c(higher, set))

# The hypotheses are those of the classical tests. If the sandwich itself took out the `higher`
# coefficients, its noise times their size would pass for an effect.
sandwich_effects <- function(inference, sets, higher, sequential, constant) {
  fit <- inference$fit
  if (sequential) {
    higher <- lapply(seq_along(sets), function(i) unlist(sets[-seq_len(i)]))
  }
  joint <- Map(function(higher, set) {
    own <- joined_set(higher, set)
    if (length(higher) > 0L) list(positions = own, after = as.double(length(higher))) else own
  }, higher, sets)
  found <- core(rs_effects(fit, inference$type, joint, constant))
  reference <- core(
    rs_joint_tests(fit, inference$type, joint, constant, score_rows(fit), fit$errors$request)
  )
  lacking <- vapply(found$untestable, any, NA) | is.na(reference$df)
  c(found[c("effects", "unit")], reference, list(lacking = lacking))
}

# The F test of all the slopes, as `summary.lm()` gives it. Shrinking does not change it.
overall_f <- function(fit) {
  means <- as.integer(has_constant(fit))
  df <- c(numdf = fit$rank - means, dendf = fit$df.residual)
  if (!has_plain_base(fit) || min(df) <= 0) {
    return(NULL)
  }
  if (!has_errors(fit)) {
    total <- fit$response_norms[[2L - means]]
    return(c(value = max(0, (total / base_sigma(fit))^2 - df[[2L]]) / df[[1L]], df))
  }
  slopes <- which(kept_positions(fit) > has_intercept(fit))
  test <- wald_tests(new_inference(fit), list(slopes))[1L, ]
  if (test[["df"]] > 0) c(value = test[["f"]], numdf = test[["df"]], dendf = test[["error_df"]])
}

# The one test of the slopes at the positions `columns`.
test_slopes <- function(inference, columns) {
  fit <- inference$fit
  set <- which(kept_positions(fit) %in% (columns + has_intercept(fit)))
  wald_tests(inference, list(set), keep_constant = FALSE)[1L, ]
}

# A table's columns for the statistic and the p-value of `tests`, as "F" or "Chisq" `test`s. A
# sandwich's F tests each have their own degrees of freedom.
wald_columns <- function(fit, tests, test, f_name = "F value", chisq_name = "Pr(>Chi)") {
  column <- function(name) unname(tests[, name])
  if (test == "F") {
    columns <- stats::setNames(list(column("f"), column("p")), c(f_name, "Pr(>F)"))
    return(c(if (has_errors(fit)) list(DenDF = column("error_df")), columns))
  }
  p <- f_tail(column("chisq") / column("df"), column("df"), Inf)
  stats::setNames(list(column("chisq"), p), c("Chisq", chisq_name))
}

# The table of F `tests`. If they share their degrees of freedom, a last row for the residuals has
# those. Least squares has sums of squares too.
wald_table <- function(inference, tests, f_name = "F value") {
  fit <- inference$fit
  table <- data.frame(Df = c(unname(tests[, "df"]), test_df(inference)))
  if (has_squares(fit)) {
    table[["Sum Sq"]] <- c(tests[, "squares"], residual_norm(fit)^2)
    table[["Mean Sq"]] <- table[["Sum Sq"]] / table$Df
  }
  columns <- wald_columns(fit, tests, "F", f_name)
  table[names(columns)] <- lapply(columns, c, NA)
  row.names(table) <- make.unique(c(rownames(tests), "Residuals"))
  if (has_errors(fit)) table[-nrow(table), ] else table
}

# For each row of the table, by name, its positions among the coefficients that are not `NA`.
term_sets <- function(fit) {
  kept <- kept_positions(fit)
  owners <- fit$assign[kept]
  orders <- coefficient_orders(fit)[kept]
  rows <- owners * (length(blend_order_names) + 1L) + match(orders, blend_order_names, 0L)
  sets <- split(which(owners > 0L), rows[owners > 0L])
  first <- vapply(sets, `[`, 1L, 1L)
  labels <- term_labels(fit)
  labels <- labels[owners[first]]
  for (i in which(!is.na(orders[first]))) {
    labels[i] <- sub(attr(fit$terms, "mixture")$label, orders[first[i]], labels[i], fixed = TRUE)
  }
  stats::setNames(sets, labels)
}

# For each of `sets`, the coefficients of the others that have all its variables and no lower order.
containing_sets <- function(fit, sets) {
  if (is.null(fit$terms)) {
    return(list(NULL))
  }
  first <- kept_positions(fit)[vapply(sets, `[`, 1L, 1L)]
  uses <- term_variables(fit$terms)[, fit$assign[first], drop = FALSE]
  orders <- match(coefficient_orders(fit)[first], blend_order_names, 0L)
  lapply(seq_along(sets), function(i) {
    contains <- colSums(uses[, i] & !uses) == 0L & orders >= orders[i]
    unlist(sets[setdiff(which(contains), i)])
  })
}

f_tail <- function(f, df, error_df) {
  stats::pf(f, replace(df, df == 0, NA), replace(error_df, error_df == 0, NA), lower.tail = FALSE)
}
