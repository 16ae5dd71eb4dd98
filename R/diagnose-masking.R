# The check of `diagnose()` for groups that mask their members.

max_masked_size <- 5L
max_masking_columns <- 300L
masking_pool <- 1000L
# In more columns, least squares finds the sets for an estimator that has no closed form.
max_spectral_columns <- 20L

# `outliers` is one more set to try, of any size.
diagnose_masking <- function(screen, outliers, draft) {
  fit <- screen$fit
  sizes <- seq_len(max(0, min(max_masked_size, screen$n %/% 5, screen$df - 3)))[-1L]
  if (length(sizes) == 0L) {
    return(not_checked("there are too few cases for the coefficients"))
  }
  if (column_count(fit) > max_masking_columns) {
    return(not_checked("the search is slow in so many columns", quote(group_influence(fit))))
  }
  leaders <- lapply(screen$own[c("cooks_d", "hat")], top_cases, masking_pool)
  pool <- sort(union(leaders$cooks_d, leaders$hat))
  is_quick <- has_form(fit) || fit$rank <= max_spectral_columns
  searched <- if (is_quick) fit else screen$plain
  sets <- lapply(sizes, leading_set, searched, pool)
  sets <- c(sets, if (length(outliers) > 1L) list(sort(outliers)))
  groups <- Filter(Negate(is.null), lapply(unique(sets), masked_group, screen))
  if (length(groups) == 0L) {
    return(new_finding("fine", c(
      "No group was found to hide its members' influence",
      if (screen$n > length(pool) && searched$robust == "none") {
        c(", among the ", format_count(length(pool)), " cases of most influence or leverage")
      }, "."
    )))
  }
  field <- function(name, type) vapply(groups, `[[`, type, name)
  group <- groups[[order(!field("grave", NA), field("chance", 1))[[1L]]]]
  size <- as.double(length(group$set))
  text <- c(
    "Together, ", format_cases(group$set, draft$fit), " have ", rough_number(group$masking),
    " times the influence that they show one at a time. Deleting them ",
    describe_effect(group$shift, group$ratio), "."
  )
  look <- bquote(group_influence(fit, size = .(min(size, 20))))
  c(case_finding(group$grave, text, look, group$set, group$chance, screen, draft), is_group = TRUE)
}

# The set of `size` with the largest distance that the heuristic finds, if any has one.
leading_set <- function(size, fit, pool) {
  with_search(fit, pool, size, function(handle, rows) {
    run_heuristic(handle, thorough = TRUE)
    rows[unlist(utils::head(core(rs_group_leaders(handle)), 1L))]
  })
}

# The evidence against `set`, if its members mask each other and that is worth a word.
masked_group <- function(set, screen) {
  fit <- screen$fit
  size <- length(set)
  score <- if (size > 1L) set_score(fit, set)
  # Effects that merely add up give at most `size` times the sum of their distances.
  if (!isTRUE(score$masking > size && fit$rank * score$cooks_d > 1)) {
    return(NULL)
  }
  evidence <- set_evidence(screen, set)
  shift <- standard_shift(fit, score$cooks_d, evidence$ratio)
  is_masked <- score$masking > 1.1^2 * size
  is_joint <- is_masked && evidence$chance < min(case_chances(screen, set))
  # In very small data no set is far out of line, so such a pair needs weaker evidence.
  is_pair <- size == 2L && screen$df >= 2 * fit$rank && has_plain_base(fit) && evidence$chance < 0
  is_hidden <- is_pair && is_masked && max(screen$own$cooks_d[set]) < 0.5
  is_doubled <- is_pair && score$cooks_d > max(1, 2 * screen$own$cooks_d[set])
  is_strong <- is_grave(screen, "masking", evidence$chance, shift, evidence$ratio)
  grave <- ((is_joint || is_doubled) && is_strong) ||
    (is_hidden && score$cooks_d > stats::qf(0.95, fit$rank, screen$df))
  notable <- (is_joint && evidence$chance < log(notable_level)) || (is_hidden && score$cooks_d > 1)
  if (grave || notable) {
    c(evidence[c("set", "chance", "ratio")], masking = score$masking, shift = shift, grave = grave)
  }
}
