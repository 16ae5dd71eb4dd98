# The folds of cross-validation. A spec's `folds` has a `count` and a `seed`, or each row's
# `labels`, or for chunks the reduction of each fold. It is `NULL` where there can be none.

default_folds <- 10L
max_chunk_folds <- 100L

check_folds <- function(folds) {
  if (length(folds) == 1L) {
    return(check_count(folds, "folds", min = 2))
  }
  if (!is.atomic(folds) || !is.null(dim(folds)) || length(folds) == 0L) {
    stop_keel("`folds` must be a number of folds, or a vector of each row's fold.", describe(folds))
  }
  stats::setNames(match(folds, unique(folds[!is.na(folds)])), names(folds))
}

has_rule <- function(spec, rules) {
  named <- function(rule) is.character(rule) && rule %in% rules
  named(spec$k) || named(spec$d) || named(spec$components)
}

cross_validates <- function(spec) {
  has_rule(spec, c("cv", "cv_1se"))
}

# Whether a rule needs the rows themselves, and not only their cross products.
tunes_on_rows <- function(spec) {
  has_rule(spec, c("loo", "cv", "cv_1se"))
}

bind_folds <- function(spec, design) {
  folds <- spec$control[["folds"]]
  spec["folds"] <- list(if (is.null(design$rows)) {
    if (length(design$folds) > 0L) list(factors = design$folds)
  } else if (spec$least_squares && is.null(design$rows$absorbed)) {
    if (length(folds) > 1L) {
      labels <- align_cases(folds, design, "folds")
      list(labels = match(labels, unique(labels)))
    } else {
      list(count = min(folds %||% default_folds, design$rows$n), seed = spec$control$seed)
    }
  })
  if (cross_validates(spec) && !is.null(design$rows$absorbed)) {
    stop_keel(
      "Cross-validation over folds cannot `absorb` a factor.",
      "A fold can hold every case of a level.",
      "Use \"loo\" or \"gcv\", or put the factor in the formula and in `free`.",
      class = "rule"
    )
  }
  spec
}

# Each chunk's fold, unless there is no call for folds.
chunk_folds <- function(spec, count) {
  folds <- spec$control[["folds"]]
  if (length(folds) > 1L && (length(folds) != count || anyNA(folds))) {
    stop_keel(
      "`folds` must be a number, or give each chunk's fold.",
      paste0("It has ", sum(!is.na(folds)), " values, and there are ", count, " chunks.")
    )
  }
  if (length(folds) > 1L) {
    unname(folds)
  } else if (!is.null(folds) || cross_validates(spec)) {
    rep_len(seq_len(min(folds %||% max_chunk_folds, count)), count)
  }
}
