# How often diagnose() names the cause first, and how often its advice mends it.
# Usage: calibration-causes.R [known or other] [data sets at n = 60, 300 and 3,000]

source("bench/helper.R")
source("tests/testthat/helper-causes.R")

arguments <- commandArgs(trailingOnly = TRUE)
runs <- if (length(arguments) == 4L) as.integer(arguments[-1L]) else c(60L, 20L, 10L)
sizes <- c(60, 300, 3000)
causes <- if ("other" %in% arguments) other_causes else known_causes
mended <- NULL
set.seed(1)
for (name in names(causes)) {
  cause <- causes[[name]]
  for (i in which(runs > 0L)) {
    found <- replicate(runs[[i]], try_cause(faulty_model(cause, sizes[[i]]), cause$check))
    advised <- stats::na.omit(found["mended", ])
    mended <- c(mended, advised)
    report(
      sprintf("%s (%s), n = %d", name, cause$check, sizes[[i]]), mean(found["named", ]),
      sprintf("of %d; advice mends %d of %d", runs[[i]], sum(advised), length(advised)),
      at_least = if (cause$check == "none") 0.9 else 0.85
    )
  }
}
report("The advice mends it", mean(mended), sprintf("of %d", length(mended)), at_least = 0.9)
