# One fit of each kind, and the results that a later release must still give for it.

fits_to_save <- function() {
  cars <- mtcars
  cars$hp[3] <- NA
  formula <- function(text) as.formula(text, globalenv())
  on_hald <- function(...) keel(formula("y ~ ."), hald, ...)
  own_rule <- eval(quote(function(m) m$sigma2 / sum(m$alpha^2)), globalenv())
  fits <- c(
    sapply(all_methods, function(method) on_hald(method), simplify = FALSE),
    sapply(robust_bases[-1], function(base) on_hald(robust = base), simplify = FALSE)
  )
  c(fits, list(
    terms = keel(
      formula("mpg ~ poly(wt, 2) + factor(cyl) * hp + offset(drat)"), cars,
      weights = 1:32, na.action = na.exclude
    ),
    aliased = keel(formula("y ~ . + I(x1 + x2)"), hald, "ols"),
    wide = keel(formula("y ~ ."), hald[1:4, ], k = 0.1),
    raw = on_hald("compound", scale = "none", shrink_intercept = TRUE, target = 1:5),
    k0 = on_hald(k = own_rule, control = keel_control(k0 = 0.1)),
    weighted_gram = on_hald("liu", robust = "huber", control = keel_control(gram = "weighted")),
    given_base = on_hald(control = keel_control(base = c(80, 1, 0, 0, 0))),
    matrix = keel_fit(as.matrix(hald[1:4]), hald$y, intercept = FALSE),
    mixture = keel(formula("y ~ scheffe(x1, x2, x3, x4, order = 'quadratic')"), lubricant),
    chunked = keel_chunked(formula("y ~ ."), split(hald, 1:13 > 6), k = "cv"),
    free = keel(
      formula("mpg ~ wt * factor(am) + hp + factor(cyl)"), cars,
      free = formula("~ hp"), contrasts = "one_hot",
      control = keel_control(penalty_factor = c(wt = 2))
    ),
    absorbed = keel(formula("mpg ~ wt + hp"), cars, "liu", absorb = formula("~ cyl + am")),
    free_constant = keel(formula("y ~ scheffe(x1, x2, x3, x4)"), lubricant, free = formula("~ 1")),
    sparse = keel_fit(Matrix::Matrix(as.matrix(hald[1:4]), sparse = TRUE), hald$y),
    own_factor = on_hald(keel_estimator(~ 1 - exp(-lambda / k), "descent")),
    components = on_hald("kibria_lukman", components = 3),
    folds = on_hald(k = "cv", control = keel_control(folds = rep_len(1:3, 13))),
    copies = keel(formula("y ~ ."), hald[c(1:4, 1), ]),
    unequal = on_hald(robust = "mm", vcov = "HC2"),
    serial = keel(formula("mpg ~ wt"), cars, "ols", time = seq_len(32)),
    clustered = keel(
      formula("mpg ~ wt + hp"), cars, absorb = formula("~ am"), cluster = formula("~ carb + qsec")
    ),
    chunked_errors = keel_chunked(formula("y ~ ."), split(hald, 1:13 > 6), vcov = "HC1"),
    wide_robust = keel(
      formula("y ~ (x1 + x2 + x3 + x4)^4"), transform(hald, y = hald$y + 90 * (1:13 == 5)),
      robust = "mm"
    ),
    several = keel(formula("cbind(y, x4) ~ x1 + x2 + x3"), hald, cluster = rep_len(1:5, 13))
  ))
}

saved_newdata <- function(name) {
  newdata <- switch(name,
    terms = ,
    free = ,
    serial = ,
    clustered = ,
    absorbed = mtcars,
    free_constant = ,
    mixture = lubricant,
    hald
  )
  newdata[1:3, ]
}

# The results of formats 1 and 2 hold a "total" covariance that charges a well determined direction
# for more bias than the data allow. This puts in their place those of `ref_total_from_state()`.
with_total_by_formula <- function(results, fit, name) {
  total <- ref_total_from_state(fit, switch(name,
    own_factor = function(lambda, k, d) 1 - exp(-lambda / k),
    components = function(lambda, k, d) (lambda - k) / (lambda + k) * (seq_along(lambda) <= 3),
    fit$method
  ))
  table <- results$table
  table[, 2] <- sqrt(diag(total))
  table[, 3] <- table[, 1] / table[, 2]
  table[, 4] <- 2 * pt(-abs(table[, 3]), fit$shrunk$t_df)
  newdata <- saved_newdata(name)
  x <- if (name == "absorbed") {
    # The levels' effects take up the part of a row that the levels predict.
    means <- lm(cbind(wt, hp) ~ factor(cyl) + factor(am), mtcars[-3, ])
    as.matrix(newdata[c("wt", "hp")]) - predict(means, newdata)
  } else if (is.null(fit$terms)) {
    cbind(`(Intercept)` = 1, as.matrix(newdata))[, colnames(total)]
  } else {
    terms <- delete.response(terms(fit))
    model.matrix(terms, model.frame(terms, newdata, xlev = fit$xlevels), fit$contrasts)
  }
  variance <- rowSums((x %*% total) * x)
  if (name == "absorbed") {
    variance <- variance + sigma(fit)^2 * predict(
      lm(mpg ~ factor(cyl) + factor(am), mtcars[-3, ]), newdata, se.fit = TRUE, scale = 1
    )$se.fit^2
  }
  margin <- qt(0.975, fit$shrunk$t_df) * sqrt(variance + sigma(fit)^2)
  results$predicted[, 2:3] <- results$predicted[, 1] + outer(margin, c(-1, 1))
  results$table <- table
  results
}

# Format 2's refits of Liu's estimator chose d with no limit on the fitted values. This puts
# in their place the refits at the d that `ref_guard()` allows.
with_refits_by_formula <- function(results, fit) {
  without <- function(i) {
    liu <- function(d) {
      keel(y ~ ., hald[-i, ], "liu", d = d, robust = fit$robust, control = fit$spec$control)
    }
    guard <- ref_guard(ref_from_state(liu(0)), "liu")
    best <- optimize(function(d) guard(d = d)[["criterion"]], 0:1, tol = 1e-10)$minimum
    least <- uniroot(function(d) guard(d = d)[["used"]] - 1, 0:1, tol = 1e-12)$root
    coef(liu(max(best, least)))
  }
  results$refit[] <- t(coef(fit) - vapply(1:13, without, numeric(5)))
  results
}

saved_results <- function(fit, name) {
  if (inherits(fit, "keel_multi")) {
    return(list(
      each = lapply(fit, saved_results, name), predicted = predict(fit, saved_newdata(name)),
      cooks_d = case_influence(fit)$cooks_d, call = update(fit, k = 1, evaluate = FALSE)
    ))
  }
  results <- list(
    fields = fit[c("method", "robust", "k", "d", "rank", "converged", "robust_scale")],
    table = coef(summary(fit, "total")),
    vcov = vcov(fit, "sampling"),
    predicted = predict(
      fit, saved_newdata(name), interval = if (name == "clustered") "none" else "prediction"
    ),
    aic = AIC(fit),
    mse = total_mse(fit),
    vif = collinearity(fit)$vif
  )
  if (fit$format_version >= 3L) {
    results$tests <- summary(fit)[c("unshrunk", "test_df", "se_type", "fstatistic")]
    results$terms <- anova(fit)[["Pr(>F)"]]
  }
  if (startsWith(name, "chunked")) {
    results$cooks_d <- case_influence(fit, newdata = hald)$cooks_d
  } else if (name != "given_base") {
    results$residuals <- residuals(fit)
    results$cooks_d <- cooks.distance(fit)
    results$refit <- dfbeta(fit, deletion = "refit")
  }
  results
}
