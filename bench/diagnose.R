# Sets of five, clusters and diagnose(), on a million rows.

source("bench/helper.R")

data <- correlated_data(1e6, 20)
fitting <- seconds(fit <- keel_fit(data$x, data$y, "ols"))
for (size in c(5, 10)) {
  searching <- seconds(found <- suppressMessages(group_influence(fit, size)))
  proved <- attr(found, "exact")
  report(
    sprintf("Sets of %d, n = 1e6, p = 20: fits' time", size), searching / fitting,
    sprintf("%s in %.3g s", if (proved) "proved" else "not proved", searching),
    at_most = if (!proved) 20
  )
}

data <- as.data.frame(correlated_data(1e6, 10))
model <- lm(y ~ ., data)
cluster <- sample(1e4, 1e6, replace = TRUE)
report_speedup(
  "cluster_influence() of an lm, 10,000 clusters, over vcovCL",
  seconds(ours <- vcov(cluster_influence(model, cluster))),
  seconds(theirs <- sandwich::vcovCL(model, cluster, type = "HC3", cadjust = FALSE)),
  at_least = 20
)
stopifnot(all.equal(ours, theirs))

peer <- seconds(lm.influence(lm(y ~ ., data)))
report_speedup(
  "diagnose() of an lm, over lm() with lm.influence()", seconds(diagnose(model)), peer,
  at_least = 1
)

# A fault costs more, since it is mended and the other checks look again.
sound <- data$y
formula <- formula(model)
data$site <- cluster
faults <- list(
  "1,000 outliers" = 30 * (seq_len(1e6) <= 1000), "a curve" = data$x.x1^2,
  "an unequal spread" = exp(data$x.x2) * rnorm(1e6), "10,000 clusters" = rnorm(1e4)[cluster],
  "serial errors" = c(stats::filter(rnorm(1e6), 0.8, "recursive"))
)
for (fault in names(faults)) {
  data$y <- sound + faults[[fault]]
  model <- lm(formula, data)
  report_speedup(paste("The same, with", fault), seconds(diagnose(model), 2L), peer, at_least = 1)
}

small <- alist(
  lm(Employed ~ ., longley), lm(stack.loss ~ ., stackloss), lm(mpg ~ ., mtcars),
  lm(Ozone ~ Solar.R + Wind + Temp, airquality), lm(weight ~ Time + Diet, ChickWeight)
)
for (call in small) {
  model <- eval(call)
  report(paste("Seconds for diagnose() of", call[[3L]]), seconds(diagnose(model)), at_most = 0.5)
}
