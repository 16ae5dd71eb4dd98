# What the checks of the rows share: when they can run, and the evidence against a set of cases.
# A set is positions among the fit's rows.

# The chance, in clean data, below which each check calls cases out of line. Bonferroni's allowance
# is generous, the more so for larger sets. bench/calibration-diagnose.R measures them all together.
problem_levels <- c(
  form = 0.01, dependence = 0.01, spread = 0.005, cases = 0.015, masking = 0.02, outliers = 0.03,
  fragility = 0.01
)

# Cases that move the fit by more than `far_shift` standard errors need only this weaker evidence.
notable_level <- 0.2
far_shift <- 2.5

# A pattern must show at this level among the cases that are not suspected of being outliers.
confirming_level <- 0.01

rounding_error <- function(fit) {
  4 * .Machine$double.eps * max(-min(fit$fitted.values), fit$fitted.values) *
    sqrt(max(fit$weights %||% 1))
}

# Every case's measures of influence, twice over. Whether cases are out of line is judged by
# `tests`, the measures of the least-squares fit `plain`, whose distributions are exact. Whether
# they matter is judged by `own`, those of the fit itself. With no residual degrees of freedom the
# fit does both.
screen_cases <- function(fit) {
  measures <- function(fit) {
    core(rs_case_influence(fit, influence_rows(fit), "exact", FALSE))$measures
  }
  own <- measures(fit)
  is_own <- is_plain_fit(fit) || fit$df.residual == 0
  plain <- if (is_own) fit else refit(fit, spec = unshrunk_spec())
  tests <- if (is_own) own else measures(plain)
  n <- stats::nobs(fit)
  # A case's Cook's distance is its squared standardised residual times h / (1 - h), which is called
  # its potential (Cook and Weisberg 1982).
  potentials <- tests$hat / pmax(1 - tests$hat, .Machine$double.eps)
  potentials[is_fitted_exactly(tests)] <- 0
  list(
    fit = fit, plain = plain, n = n, df = fit$df.residual, own = own, tests = tests,
    potentials = potentials, mean_potential = max(sum(potentials) / n, .Machine$double.xmin)
  )
}

# Whether each case has a leverage of 1. One with a wild value may have a leverage that only rounds
# to 1, but it has a standardised residual.
is_fitted_exactly <- function(measures) {
  measures$hat >= 1 & is.nan(measures$rstandard)
}

# Bonferroni's inequality lets the cases share the chance of a false alarm unequally. Half is shared
# equally and half by potential, so that a case of high leverage needs a smaller residual to be
# called out of line. This is the log of each case's share, relative to an equal one.
log_allowance <- function(screen, cases) {
  log((1 + screen$potentials[cases] / screen$mean_potential) / 2)
}

# For each of `cases`, a bound on the log of the chance that any is so far out of line.
case_chances <- function(screen, cases) {
  df <- deleted_df(screen$fit)
  tails <- log(2) + stats::pt(-abs(screen$tests$rstudent[cases]), df, log.p = TRUE)
  replace(tails + log(screen$n) - log_allowance(screen, cases), is.na(tails), Inf)
}

# The evidence that the cases in `set` do not follow the others' model. `chance` is the log of a
# bound on the chance that any set of that size is so far out of line in clean data: the F test's
# p-value, times the number of such sets, over the product of its members' allowances. (By
# Maclaurin's inequality those products average at most 1.) `tail` is the log of that p-value.
# `rest` is least squares without the set, and `ratio` is s with the set over s without it. A robust
# fit keeps its scale, so its `ratio` is 1.
set_evidence <- function(screen, set) {
  rest <- refit(screen$fit, weights = weights_without(screen$fit, set), spec = unshrunk_spec())
  left <- rest$df.residual
  lost <- screen$df - left
  ratio <- stats::sigma(screen$plain) / stats::sigma(rest)
  tail <- if (min(lost, left) > 0) log_f_tail(left / (screen$df * ratio^2), lost, left)
  chance <- (tail %||% Inf) + lchoose(screen$n, length(set)) - sum(log_allowance(screen, set))
  keeps_scale <- screen$fit$robust != "none"
  list(
    set = set, chance = chance, tail = tail %||% 0, rest = rest,
    ratio = if (keeps_scale) 1 else ratio
  )
}

# The log of the F test's p-value, where `lost` more coefficients leave `left` degrees of freedom
# and this `share` of the residual sum of squares. Far out, where `pbeta()` underflows with a
# warning, its series is summed as a geometric one.
log_f_tail <- function(share, lost, left) {
  if (!isTRUE(share < 1)) {
    return(0)
  }
  share <- max(share, 1e-30)
  a <- left / 2
  b <- lost / 2
  step <- share * (a + b) / (a + 1)
  first <- a * log(share) + b * log1p(-share) - log(a) - lbeta(a, b)
  if (step < 1 && first < -100) first - log1p(-step) else log(stats::pbeta(share, a, b))
}

is_out_of_line <- function(chance, check) {
  chance < log(problem_levels[[check]])
}

# Opens the core's search for sets of `size` among the fit's rows at the positions `rows`, and
# returns `work(handle, rows)`. A robust fit's weights make sense only together, so it takes all the
# rows. Any refit is of these rows alone, which is enough to propose sets but not to score them.
with_search <- function(fit, rows, size, work) {
  all <- influence_rows(fit)
  if (is.null(all$base_weights)) {
    all <- take_rows(all, rows)
    all$prior <- all$weights
  } else {
    rows <- seq_len(all$n)
  }
  handle <- core(rs_group_start(fit, all, size, 1))
  on.exit(rs_group_end(handle))
  work(handle, rows)
}

# `cooks_d` and `masking`, as `group_influence()` gives them.
set_score <- function(fit, set) {
  score <- function(handle, rows) core(rs_group_score(handle, list(as.double(match(set, rows)))))
  found <- with_search(fit, sort(set), 1, score)
  # The set's own rows usually suffice, but only the others can confirm a loss of rank.
  if (found$drops_rank) with_search(fit, seq_len(fit_rows(fit)$n), 1, score) else found
}

# The most standard errors by which a deletion with this Cook's distance moves any combination of
# the coefficients. As in DFFITS, the errors are those of the fit without the cases, which are
# smaller by `ratio`.
standard_shift <- function(fit, cooks_d, ratio) {
  sqrt(fit$rank * cooks_d) * ratio
}

does_matter <- function(shift, ratio) {
  is.na(shift) | shift > 1 | ratio > 1 / 0.9
}

# Whether cases with this `chance` and `shift` are a problem. In very small data, chance alone often
# gives a set that moves the fit far.
is_grave <- function(screen, check, chance, shift, ratio) {
  is_far <- chance < log(notable_level) & shift > far_shift & screen$df >= 12
  (is_out_of_line(chance, check) & does_matter(shift, ratio)) | is_far %in% TRUE
}

robust_sample <- 2000L
max_robust_columns <- 100L

# Up to `robust_sample` rows of positive weight, spread through the data.
spread_rows <- function(rows) {
  counted <- counted_rows(rows)
  n <- length(counted)
  if (n <= robust_sample) counted else counted[unique(spread_positions(robust_sample, n))]
}

outlier_obstacle <- function(screen) {
  if (screen$df < max(min(screen$fit$rank, max_robust_columns), 5)) {
    "there are too few cases for a robust fit"
  } else if (is_mostly_tied(fit_rows(screen$fit))) {
    "most of the responses are equal, so a robust fit would reject all the others"
  }
}

# There is no MM fit with absorbed factors, and it is slow in many columns.
takes_mm <- function(fit) !has_absorbed(fit) && (fit$rank <= max_robust_columns || is_mm_fit(fit))

is_mm_fit <- function(fit) {
  fit$robust == "mm" && is_unshrunk(fit)
}

is_mostly_tied <- function(rows) {
  y <- rows$y[spread_rows(rows)]
  2 * max(tabulate(match(y, y))) > length(y)
}
