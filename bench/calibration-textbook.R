# diagnose() on regressions from textbooks. The faults are model-labelled. A data set whose package
# is not installed is passed over. Usage: calibration-textbook.R [print]

source("bench/helper.R")
source("tests/testthat/helper-causes.R")

from <- function(package, name) {
  env <- new.env()
  utils::data(list = name, package = package, envir = env)
  as.data.frame(env[[name]])
}

# Each is named by the checks that may rightly come first.
regressions <- alist(
  none = lm(y1 ~ x1, anscombe),
  none = lm(log(Volume) ~ log(Girth) + log(Height), trees),
  none = lm(prestige ~ education + log2(income) + type, from("carData", "Prestige")),
  none = lm(undercount ~ ., from("carData", "Ericksen")),
  none = lm(Gas ~ Insul * Temp, MASS::whiteside),
  none = lm(log(wage) ~ experience + I(experience^2) + education, from("AER", "CPS1985")),
  none = lm(log(cost) ~ date + log(cap) + ne + ct + log(cum.n) + pt, boot::nuclear),
  none = lm(Hwt ~ Bwt, MASS::cats),
  form = lm(y2 ~ x2, anscombe),
  form = lm(prestige ~ education + income + women, from("carData", "Prestige")),
  form = lm(cycles ~ len + amp + load, from("carData", "Wool")),
  form_spread = lm(dist ~ speed, cars),
  form_spread = lm(Ozone ~ Solar.R + Wind + Temp, airquality),
  form_spread = lm(
    log(cost / fuel) ~ log(output) + log(labor / fuel) + log(capital / fuel),
    from("AER", "Electricity1955")[1:145, ]
  ),
  spread = lm(
    log(wage) ~ experience + I(experience^2) + education + ethnicity, from("AER", "CPS1988")
  ),
  dependence = lm(level ~ year, data.frame(level = c(LakeHuron), year = 1875:1972)),
  dependence = lm(lwage ~ exp + I(exp^2) + wks + ed + union + sex, from("plm", "Wages")),
  dependence_spread = lm(weight ~ Time + Diet, ChickWeight),
  dependence_spread = lm(inv ~ value + capital, from("plm", "Grunfeld")),
  dependence_collinearity = lm(
    log(gsp) ~ log(pcap) + log(pc) + log(emp) + unemp, from("plm", "Produc")
  ),
  outliers = lm(y4 ~ x4, anscombe),
  outliers = lm(stack.loss ~ ., stackloss),
  outliers = lm(sr ~ ., LifeCycleSavings),
  outliers = lm(prestige ~ income + education, from("carData", "Duncan")),
  outliers = lm(repwt ~ weight * sex, from("carData", "Davis")),
  outliers = lm(time ~ dist + climb, MASS::hills),
  outliers = lm(I(100 * log10(pres)) ~ bp, MASS::forbes),
  outliers = lm(y ~ ., robustbase::wood),
  outliers = lm(Y ~ ., robustbase::salinity),
  outliers = lm(delTime ~ ., robustbase::delivery),
  outliers = lm(
    log10(Sale_Price) ~ Neighborhood + log10(Gr_Liv_Area) + Year_Built + Bldg_Type + Latitude +
      Longitude,
    from("modeldata", "ames")
  ),
  outliers_spread = lm(Expenditure ~ Income + I(Income^2), from("sandwich", "PublicSchools")),
  collinearity = lm(Employed ~ ., longley),
  collinearity = lm(y ~ ., MASS::UScrime),
  collinearity = lm(y ~ ., hald),
  collinearity = lm(octane ~ NIR, from("pls", "gasoline")),
  collinearity_form = lm(fat ~ . - water - protein, from("modeldata", "meats"))
)

labels <- names(regressions)
named <- rep(NA, length(labels))
for (i in seq_along(labels)) {
  model <- tryCatch(eval(regressions[[i]]), error = function(error) NULL)
  if (!is.null(model)) {
    found <- diagnose(model)
    first <- c(problem_kinds(found), "none")[[1L]]
    named[[i]] <- first %in% strsplit(labels[[i]], "_")[[1L]]
    if (!named[[i]] || length(commandArgs(trailingOnly = TRUE)) > 0L) {
      cat("\nLabelled", labels[[i]], ":", deparse1(regressions[[i]]), "\n")
      print(found)
    }
  }
}

share <- function(work, chosen, ...) {
  found <- stats::na.omit(named[chosen])
  report(work, mean(found), sprintf("%d of %d", sum(found), length(found)), ...)
}
share("Troubled fits whose first problem is a labelled one", labels != "none", at_least = 0.8)
share("Sound fits with no problem", labels == "none")
