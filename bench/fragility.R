# The speed and the proofs of `fragility()`. The published regressions are in `KEEL_FLIPS_DIR`.

source("bench/helper.R")

describe <- function(found) sprintf("size %d, lower %d", found$size, found$lower)

# The least estimate without any four cases. Each pair is deleted by updating the hat matrix, and
# all the pairs after it are then scored at once.
enumerate_fours <- function(model, term) {
  n <- nobs(model)
  q <- qr.Q(model$qr)
  weights <- backsolve(qr.R(model$qr), t(q))[match(term, names(coef(model))), ]
  whole <- list(m = diag(n) - tcrossprod(q), z = weights, e = resid(model), b = coef(model)[[term]])
  without <- function(fit, i) {
    later <- -seq_len(i)
    step <- fit$m[later, i] / fit$m[i, i]
    list(
      m = fit$m[later, later] - tcrossprod(step, fit$m[later, i]),
      z = fit$z[later] - step * fit$z[i], e = fit$e[later] - step * fit$e[i],
      b = fit$b - fit$z[i] * fit$e[i] / fit$m[i, i]
    )
  }
  least <- Inf
  for (i in seq_len(n - 3)) {
    one <- without(whole, i)
    for (j in seq_len(n - i - 2)) {
      two <- without(one, j)
      pivots <- diag(two$m)
      half <- tcrossprod(two$z * two$e, pivots) - two$m * tcrossprod(two$z, two$e)
      change <- (half + t(half)) / (tcrossprod(pivots) - two$m^2)
      least <- min(least, two$b - max(change[upper.tri(change)]))
    }
  }
  least
}

published <- function(folder) {
  read <- function(name) utils::read.csv(file.path(folder, paste0(name, ".csv")))
  for (site in split(read("microcredit"), ~site)) {
    model <- lm(profit ~ treatment, site)
    found <- fragility(model)
    stopifnot(found$proved)
    work <- paste0("Microcredit, ", site$site[1], ", proved, seconds")
    report(work, seconds(fragility(model)), describe(found), at_most = 1)
  }

  model <- lm(log(gdp) ~ africa * (rugged + diamonds + soil + tropical + coast), read("ruggedness"))
  peer <- seconds(least <- enumerate_fours(model, "africa:rugged"))
  time <- seconds(found <- fragility(model, "africa:rugged"))
  stopifnot(least > 0, found$proved, found$size == 5)
  report_speedup("Ruggedness, proved, against enumerating the sets of four", time, peer, 1)

  model <- lm(
    log_gdp ~ lights_autocracy + autocracy + autocracy2 + log_lights + factor(year) + country,
    read("night-lights")
  )
  time <- seconds(found <- fragility(model, "lights_autocracy"))
  report("Night lights, 3,895 by 209, seconds", time, at_most = 60)
  report("Night lights, size", found$size, at_most = 110)
  report("Night lights, lower", found$lower, at_least = 29)
}

options(cli.progress_show_after = Inf)
if (dir.exists(Sys.getenv("KEEL_FLIPS_DIR"))) {
  published(Sys.getenv("KEEL_FLIPS_DIR"))
} else {
  cat("KEEL_FLIPS_DIR does not hold the published regressions, so they are skipped.\n")
}

# Real regressions, each with the test that its field would use.
real_regressions <- function() {
  from <- function(package, name) {
    get(utils::data(list = name, package = package, envir = environment()))
  }
  ols <- function(formula, data, ...) keel(formula, data, "ols", ...)
  list(
    Grunfeld = ols(inv ~ value + capital, from("plm", "Grunfeld"), absorb = ~firm, cluster = ~firm),
    Crime = ols(
      log(crmrte) ~ log(prbpris) + log(prbarr) + log(prbconv) + log(avgsen) + log(polpc),
      from("plm", "Crime"), absorb = ~ county + year, cluster = ~county
    ),
    Produc = ols(
      log(gsp) ~ unemp + log(pcap) + log(pc) + log(emp), from("plm", "Produc"),
      absorb = ~state, cluster = ~state
    ),
    Fatalities = ols(
      I(1e4 * fatal / pop) ~ beertax, from("AER", "Fatalities"), absorb = ~state, cluster = ~state
    ),
    Guns = ols(
      log(violent) ~ law + prisoners + income + density, from("AER", "Guns"), cluster = ~state
    ),
    CASchools = ols(
      I((read + math) / 2) ~ I(students / teachers) + english + lunch, from("AER", "CASchools"),
      vcov = "HC1"
    ),
    CPS1985 = ols(log(wage) ~ union + education + experience, from("AER", "CPS1985"), vcov = "HC1"),
    Ratings = ols(eval ~ beauty + gender + age, from("AER", "TeachingRatings"), cluster = ~prof),
    HousePrices = ols(
      log(price) ~ bedrooms + log(lotsize) + bathrooms + stories, from("AER", "HousePrices"),
      vcov = "HC2"
    ),
    Distance = ols(
      education ~ distance + score + income, from("AER", "CollegeDistance"), vcov = "HC1"
    ),
    Boston = ols(log(medv) ~ nox + rm + lstat + dis + crim, from("MASS", "Boston"), vcov = "HC3"),
    Savings = ols(sr ~ pop15 + pop75 + dpi + ddpi, LifeCycleSavings, vcov = "HC2")
  )
}

# The first slope of each, for one goal. Where the errors are clustered, clusters may be what goes.
report_gaps <- function(fits, goal, by_cluster = FALSE) {
  gaps <- unlist(Map(fits, names(fits), f = function(fit, name) {
    cluster <- if (by_cluster) keel:::own_clusters(fit)
    if (by_cluster && is.null(cluster)) {
      return(NULL)
    }
    term <- setdiff(names(coef(fit)), "(Intercept)")[1]
    time <- seconds(found <- fragility(fit, term, goal, cluster = cluster), runs = 1)
    stopifnot(!isFALSE(found$confirmed))
    report(paste0("  ", name, ", ", fit$se_type, ", seconds"), time, describe(found), at_most = 5)
    found$size / found$lower
  }))
  work <- paste0("Goal ", goal, if (by_cluster) ", by clusters", ", size over lower")
  report(work, exp(mean(log(gaps), na.rm = TRUE)), "geometric mean", at_most = 1.2)
}

if (all(nzchar(vapply(c("plm", "AER", "MASS"), function(x) system.file(package = x), "")))) {
  fits <- real_regressions()
  report_gaps(fits, "sign")
  report_gaps(fits, "significance")
  report_gaps(fits, "significance", by_cluster = TRUE)
} else {
  cat("plm, AER or MASS is not installed, so the real regressions are skipped.\n")
}

# Errors and a predictor that are alike within clusters. The first slope has a t value of 4.
clustered_fit <- function(n, clusters, ...) {
  id <- rep_len(seq_len(clusters), n)
  data <- correlated_data(n, 10, 0.3, function(n) stats::rnorm(n) + stats::rnorm(clusters)[id])
  data$x[, 1] <- data$x[, 1] + stats::rnorm(clusters)[id]
  fit_to <- function(y) keel_fit(data$x, y, "ols", cluster = id, ...)
  first <- coef(summary(fit_to(data$y)))["x1", ]
  list(fit = fit_to(data$y - (first[[1]] - 4 * first[[2]]) * data$x[, 1]), id = id)
}

large <- clustered_fit(1e5, 1000)
for (cluster in list(large$id, NULL)) {
  time <- seconds(found <- fragility(large$fit, "x1", "significance", cluster = cluster), runs = 1)
  stopifnot(found$confirmed)
  work <- paste0("n = 1e5, p = 10, CR2, ", if (is.null(cluster)) "cases" else "1,000 clusters")
  report(paste0(work, ", seconds"), time, describe(found), at_most = 5)
}
small <- clustered_fit(3000, 100)$fit
for (goal in c("sign", "significance")) {
  time <- seconds(fragility(small, goal = goal), runs = 1)
  report(paste0("n = 3,000, CR2, all ten slopes, ", goal, ", seconds"), time, at_most = 5)
}

# The first slope is set to eight standard errors.
large <- correlated_data(1e6, 10)
first <- coef(summary(keel_fit(large$x, large$y, "ols")))["x1", ]
large$y <- large$y - (first[["Estimate"]] - 8 * first[["Std. Error"]]) * large$x[, 1]
fitting <- seconds(fit <- keel_fit(large$x, large$y, "ols"))
for (goal in c("sign", "significance")) {
  time <- seconds(found <- fragility(fit, "x1", goal))
  work <- paste0("n = 1e6, p = 10, t = 8, ", goal)
  gap <- found$size / found$lower
  report(paste0(work, ", size over lower"), gap, describe(found), at_most = 1.1)
  report(
    paste0(work, ", in fits"), time / fitting, sprintf("%.3g s, the fit %.3g s", time, fitting),
    at_most = 40
  )
}
