# Robust ridge on the gasoline spectra of the pls package: 45 samples to train on, and 15 to test.
# Each figure is a mean test RMSE over that of plain ridge on the clean data, in the same splits.

source("bench/helper.R")

spectra <- unname(unclass(pls::gasoline$NIR))
octane <- pls::gasoline$octane
signs <- function(n) sample(c(-1, 1), n, TRUE)
in_y <- function(change) function(x, y) list(x = x, y = y + c(change(), 0 * y)[seq_along(y)])
in_x <- function(change) function(x, y) list(x = rbind(change(x[1:4, ]), x[-(1:4), ]), y = y)
faults <- list(
  "Clean" = in_y(function() 0),
  "4 responses out by 6 to 10" = in_y(function() stats::runif(4, 6, 10) * signs(4)),
  "12 responses high by 6 to 10" = in_y(function() stats::runif(12, 6, 10)),
  "4 responses out by 1 to 2" = in_y(function() stats::runif(4, 1, 2) * signs(4)),
  "4 spectra of other samples" = in_x(function(x) x[c(2:4, 1), ]),
  "4 spectra times 1.2 to 1.5" = in_x(function(x) x * stats::runif(4, 1.2, 1.5)),
  "4 spectra with noise of 0.05" = in_x(function(x) x + stats::rnorm(length(x), sd = 0.05)),
  "4 spectra shifted by 3 wavelengths" = in_x(function(x) x[, pmax(seq_len(ncol(x)) - 3, 1)])
)

compare <- function(name, columns = 1:401, at_most = NULL) {
  found <- vapply(1:40, function(split) {
    set.seed(split)
    train <- sample(60, 45)
    x <- spectra[, columns]
    miss <- function(fit) sqrt(mean((predict(fit, x[-train, ]) - octane[-train])^2))
    spoilt <- faults[[name]](x[train, ], octane[train])
    robust <- keel_fit(spoilt$x, spoilt$y, robust = "mm")
    c(
      clean = miss(keel_fit(x[train, ], octane[train])), plain = miss(keel_fit(spoilt$x, spoilt$y)),
      robust = miss(robust), aside = sum(weights(robust, "robustness") == 0)
    )
  }, numeric(4))
  means <- rowMeans(found)
  report(
    paste0(name, ", ", length(columns), " columns"), means[["robust"]] / means[["clean"]],
    sprintf(
      "worst split %.2f, plain ridge %.2f, %.1f set aside",
      max(found["robust", ] / found["clean", ]), means[["plain"]] / means[["clean"]],
      means[["aside"]]
    ),
    at_most = at_most
  )
}

compare(names(faults)[1], at_most = 1.15)
compare(names(faults)[2], at_most = 1.3)
for (name in names(faults)[-(1:2)]) compare(name)
compare(names(faults)[2], seq(1, 401, by = 10))
