# Wald's tests that sets of coefficients are zero, which every table of terms is made from. A set
# holds positions among the coefficients that are not `NA`.

# A matrix with a row for each of `sets`: its `df`, sum of `squares`, `f`, `error_df` and `p`.
#
# A set's test is what it adds to the joint test of its `higher` coefficients, which is its test in
# the model that lacks those. If `sequential`, they are the later sets'. With `keep_constant`, the
# model that a set is tested against still has the constant that a mixture holds.
wald_tests <- function(inference, sets, higher = list(NULL), sequential = FALSE,
                       keep_constant = holds_constant(inference$fit)) {
  fit <- inference$fit
  # The core makes each coefficient uncorrelated with those before it, so their squares add up.
  joint <- if (sequential) list(rev(unlist(sets))) else Map(c, rep_len(higher, length(sets)), sets)
  joint <- lapply(unname(joint), as.double)
  constant <- if (keep_constant) constant_coefficients(fit)
  found <- core(rs_effects(fit, inference$type, joint, constant))
  effects <- if (sequential) {
    split(rev(found$effects[[1L]]), factor(rep(seq_along(sets), lengths(sets)), seq_along(sets)))
  } else {
    Map(utils::tail, found$effects, lengths(sets))
  }
  df <- vapply(effects, function(x) sum(!is.na(x)), 1)
  length <- vapply(effects, function(x) norm(as.matrix(x[!is.na(x)]), "F"), 1)
  f <- replace((length / found$unit)^2 / df, lengths(sets) == 0L, NA)
  error_df <- rep(test_df(inference), length(sets))
  tests <- cbind(df, squares = length^2, f, error_df, p = f_tail(f, df, error_df))
  `rownames<-`(tests, names(sets))
}

# The one test of the slopes at the positions `columns`.
test_slopes <- function(inference, columns) {
  fit <- inference$fit
  set <- which(kept_positions(fit) %in% (columns + has_intercept(fit)))
  wald_tests(inference, list(set), keep_constant = FALSE)[1L, ]
}

# A table's columns for the statistic and the p-value of `tests`, as "F" or "Chisq" `test`s.
wald_columns <- function(tests, test, f_name = "F value", chisq_name = "Pr(>Chi)") {
  column <- function(name) unname(tests[, name])
  if (test == "F") {
    return(stats::setNames(list(column("f"), column("p")), c(f_name, "Pr(>F)")))
  }
  p <- f_tail(column("f"), column("df"), Inf)
  stats::setNames(list(column("f") * column("df"), p), c("Chisq", chisq_name))
}

# The table of F `tests`, with a last row for the residuals. Least squares has sums of squares too.
wald_table <- function(inference, tests, f_name = "F value") {
  table <- data.frame(Df = c(unname(tests[, "df"]), test_df(inference)))
  if (is_plain_fit(inference$fit)) {
    table[["Sum Sq"]] <- c(tests[, "squares"], residual_norm(inference$fit)^2)
    table[["Mean Sq"]] <- table[["Sum Sq"]] / table$Df
  }
  columns <- wald_columns(tests, "F", f_name)
  table[names(columns)] <- lapply(columns, c, NA)
  `row.names<-`(table, make.unique(c(rownames(tests), "Residuals")))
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
