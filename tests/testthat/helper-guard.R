# The guard in plain R, and data that try it.

# The built-in methods whose default rule is "guarded".
guarded_methods <- function() {
  names(Filter(function(x) "guarded" %in% c(x$k, x$d), keel:::estimators))
}

# What `ref_map()` takes for such a method.
ref_method <- function(method) {
  switch(method,
    kibria_lukman = function(lambda, k, d) (lambda - k) / (lambda + k),
    modified_liu = function(lambda, k, d) (lambda - d) / (lambda + 1),
    almost_unbiased_ridge = function(lambda, k, d) 1 - k^2 / (lambda + k)^2,
    almost_unbiased_liu = function(lambda, k, d) 1 - (1 - d)^2 / (lambda + 1)^2,
    method
  )
}

# REML's criterion, and the largest of the guard's three measures over its limit.
ref_guard <- function(ref, method) {
  ratio <- ref_reml(ref)$k
  function(k = 0, d = 0) {
    g <- ref_map(ref$a, method, k, d)
    lost <- drop(ref$b - g %*% ref$b)
    c(
      criterion = sum((g %*% ref$omega) * g) / ref$s2 + sum((g - diag(nrow(g)))^2) / ratio,
      used = max(
        max(sum(ref$b * lost), sum(lost^2)) / (2 * sum(diag(ref$omega))),
        sum(lost * ref$a %*% lost) / (2 * sum(ref$omega * ref$a))
      )
    )
  }
}

# Checks that `chosen` passes, and that no value of `grid` that passes is better.
expect_best_passing <- function(at, chosen, grid, tolerance = 1e-8) {
  all <- vapply(grid, at, numeric(2))
  found <- at(chosen)
  expect_lte(found[["used"]], 1 + tolerance)
  expect_lte(found[["criterion"]], min(all["criterion", all["used", ] <= 1]) * (1 + tolerance))
}

guard_acted <- function(fit) any(grepl("guard acted", capture.output(print(fit))))

# Smooth curves on a large common level, as in spectroscopy. The signal is strong, and lies in
# directions whose eigenvalues are far below 1.
spectra <- function(seed, n, q) {
  withr::local_seed(seed)
  x <- t(replicate(n, cumsum(cumsum(rnorm(q))))) + 100 * rnorm(n)
  colnames(x) <- paste0("x", seq_len(q))
  list(x = x, y = x[, q %/% 2] - x[, q] / 2 + rnorm(n))
}
