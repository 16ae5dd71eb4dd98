# The check of `diagnose()` on the model's form. It takes the best of the rival forms in
# diagnose-rivals.R, and then looks for another, as long as each is well beyond chance and matters.

max_form_steps <- 6L

# A new term matters if it lowers the error's standard deviation by this share. A new response, or a
# spline, changes what the slopes mean, so it must do more.
form_gains <- c(slight = 0.01, term = 0.05, response = 0.1)

# `suspects` are cases that may be outliers.
diagnose_form <- function(draft, suspects) {
  if (max(column_count(draft$plain), length(slope_labels(draft$fit))) > max_form_columns) {
    return(not_checked("the search is slow in so many columns"))
  }
  if (length(draft$units) == 0L) {
    return(new_finding("fine", "The model has no slope whose form could be wrong."))
  }
  sketch <- new_sketch(draft, suspects)
  steps <- form_steps(sketch)
  # The evidence in all the cases is about this many times that in the sample.
  scale <- stats::nobs(draft$plain) / length(sketch$positions)
  sound <- new_finding("fine", c(
    "No logarithm, curve, product or power of the response fits clearly better",
    if (scale > 1) c(", in a sample of ", format_count(length(sketch$positions)), " cases"), "."
  ))
  if (length(steps) == 0L) {
    return(diagnose_bend(draft, sketch) %||% sound)
  }
  last <- steps[[length(steps)]]$sketch
  reformed <- revise(
    draft, units = last$units, power = last$power, response = response_expression(last),
    y = if (last$power != sketch$power) powered(last$ladder$values(), last$power, last$ladder)
  )
  gain <- -expm1(last$size - sketch$size)
  if (!identical(draft$whiten, identity)) {
    # Dependence makes curves of its own.
    size <- function(draft) log(stats::sigma(draft$plain) * sqrt(sum(innovations(draft)^2)))
    gain <- -expm1(size(reformed) - size(draft) - last$jacobian + sketch$jacobian)
    chance <- log_f_tail((1 - gain)^2, max(1, sketch$df - last$df), reformed$plain$df.residual)
    if (gain < form_gains[["response"]] ||
          !is_out_of_line(chance + log(steps[[1L]]$count), "form")) {
      return(sound)
    }
  }
  is_rescaled <- last$power != sketch$power
  text <- c(
    capitalised(describe_steps(steps, sketch, reformed)),
    ". That lowers the error's standard deviation",
    if (is_rescaled) ", on a common scale,", " by ", percent(min(gain, 0.99)),
    if (gain > 0.99) " or more", "."
  )
  matters <- steps[[1L]]$matters
  if (!matters && !is_rescaled) {
    tests <- compare_drafts(draft, reformed)
    matters <- gain > form_gains[["term"]] / 2 && moves_slopes(tests)
    text <- c(text, if (!matters) describe_mend("in that form", tests))
  }
  reformed$remedy <- list(with = "in that form", text = c(text, describe_predictions(sketch, last)))
  reformed$is_exact <- gain > 0.99
  new_finding(
    if (matters) "problem" else "note", text, if (!matters) draft_call(reformed),
    chance = sum(vapply(steps, `[[`, 1, "chance")) * scale, mend = function() reformed,
    picture = function() form_picture(draft, steps[[1L]])
  )
}

form_steps <- function(sketch) {
  steps <- list()
  while (length(steps) < max_form_steps) {
    step <- best_step(sketch)
    if (is.null(step) || (!step$matters && length(steps) > 0L)) {
      break
    }
    steps <- c(steps, list(step))
    sketch <- step$sketch
    if (!step$matters || sketch$is_exact) {
      break
    }
  }
  steps
}

# The best rival to `sketch` that is beyond chance, with or without the suspects, or `NULL`.
best_step <- function(sketch) {
  rivals <- form_rivals(sketch)
  steps <- lapply(rivals, function(rival) {
    rival$sketch <- solve_sketch(rival$sketch)
    gain <- -expm1(rival$sketch$size - sketch$size)
    is_large <- rival$sketch$power != sketch$power || rival$kind == "spline"
    c(rival, list(
      chance = sketch_chance(sketch, rival$sketch) + log(attr(rivals, "count")), gain = gain,
      count = attr(rivals, "count"), is_large = is_large,
      matters = gain > form_gains[[if (is_large) "response" else "term"]]
    ))
  })
  steps <- Filter(function(step) {
    isTRUE(step$gain > form_gains[[if (step$is_large) "term" else "slight"]]) &&
      is_out_of_line(step$chance, "form")
  }, steps)
  merits <- vapply(steps, function(step) (step$chance - 10) * step$favour, 1)
  ranked <- steps[order(!vapply(steps, `[[`, NA, "matters"), merits)]
  Find(function(step) shows_in_rest(sketch, step$sketch), utils::head(ranked, 4L))
}

shows_in_rest <- function(sketch, rival) {
  rest <- function(sketch) {
    sketch$weights[sketch$suspects] <- 0
    solve_sketch(sketch)
  }
  if (length(sketch$suspects) == 0L) {
    return(TRUE)
  }
  gain <- function(sketch, rival) -expm1(rival$size - sketch$size)
  rests <- list(rest(sketch), rest(rival))
  do.call(sketch_chance, rests) < log(confirming_level) &&
    do.call(gain, rests) > gain(sketch, rival) / 6
}

# Tukey's (1949) test, for a curve in the fitted values that no rival accounts for.
diagnose_bend <- function(draft, sketch) {
  fitted <- sketch$response - sketch$residuals
  spread <- max(fitted) - min(fitted)
  if (spread <= 1e6 * rounding_error(draft$plain) || !identical(draft$whiten, identity)) {
    return(NULL)
  }
  bent <- sketch
  bent$x$bend <- as.matrix(((fitted - mean(fitted)) / spread)^2)
  bent <- solve_sketch(bent)
  gain <- -expm1(bent$size - sketch$size)
  chance <- sketch_chance(sketch, bent) + log(10)
  if (is_out_of_line(chance, "form") && gain > form_gains[["term"]] &&
        shows_in_rest(sketch, bent)) {
    text <- c(
      "The residuals follow a curve, which explains ", percent(1 - (1 - gain)^2),
      " of their variance, so predictions are biased. No one term or power mends it."
    )
    new_finding(
      if (gain > form_gains[["response"]]) "problem" else "note", text, chance = chance,
      picture = function() form_picture(draft, NULL)
    )
  }
}

# What the steps found, with each term named once.
describe_steps <- function(steps, sketch, reformed) {
  last <- steps[[length(steps)]]$sketch
  names <- function(kinds, parent = 1L) {
    chosen <- Filter(function(step) step$kind %in% kinds, steps)
    unique(unlist(lapply(chosen, function(step) vapply(step$parents, unit_name, "")[parent])))
  }
  logged <- names(c("log", "logs"), TRUE)
  curved <- names(c("curve", "spline"))
  products <- Filter(function(step) step$kind == "product", steps)
  phrases <- list(
    if (last$power != sketch$power) {
      c("the response is better taken as ", format_names(deparse1(reformed$response)))
    },
    if (length(logged) > 0L) {
      c(format_terms(logged), if (length(logged) > 1L) " need logarithms" else " needs a logarithm")
    },
    if (length(curved) > 0L) {
      c("the effect of ", if (length(curved) > 1L) "each of ", format_terms(curved), " is a curve")
    },
    if (length(products) == 1L) {
      c(
        "the effect of ", format_names(names("product")), " depends on ",
        format_names(names("product", 2L))
      )
    } else if (length(products) > 1L) {
      c("the effects of ", format_terms(names("product", TRUE)), " depend on each other")
    }
  )
  phrases <- vapply(Filter(length, phrases), paste, "", collapse = "")
  c(
    paste(phrases, collapse = "; "),
    if (length(steps) == 1L) describe_slopes(steps[[1L]], sketch, reformed)
  )
}

# How far the predictions of `sketch` lie from those of `rival`, in the units of the response.
describe_predictions <- function(sketch, rival) {
  predictions <- function(sketch) {
    fitted <- sketch$response - sketch$residuals
    power <- sketch$power
    if (power == 0) {
      return(exp(fitted) - sketch$ladder$shift)
    }
    if (power == 1) fitted else pmax(sign(power) * fitted, 0)^(1 / power)
  }
  gap <- stats::quantile(
    abs(predictions(sketch) - predictions(rival)), 0.9, names = FALSE, type = 1L
  )
  response <- sketch$ladder$expression
  name <- if (is.language(response)) c(" of ", format_names(deparse1(response)))
  if (is.finite(gap)) {
    c(" One prediction", name, " in ten is off by ", rough_number(gap), " or more.")
  }
}

# How a slope that the fit takes for one number varies, over the middle 80% of the cases.
describe_slopes <- function(step, sketch, reformed) {
  if (is.null(step$slope)) {
    return(NULL)
  }
  unit <- step$parents[[1L]]
  along <- step$parents[[length(step$parents)]]
  if (!unit$is_alone || length(c(unit$labels, along$labels)) != 2L) {
    return(NULL)
  }
  at <- stats::quantile(along$values(sketch$positions), c(0.1, 0.9), names = FALSE, type = 1L)
  coefficients <- reformed$plain$coefficients
  slopes <- step$slope(coefficients[unit$labels], coefficients[[length(coefficients)]], at)
  if (all(is.finite(slopes)) && at[[1L]] < at[[2L]]) {
    c(
      ": its slope is not one number, but runs from ",
      paste(rough_number(slopes), collapse = " to ")
    )
  }
}

form_picture <- function(draft, step) {
  plain <- draft$plain
  shown <- spread_rows(fit_rows(plain))
  residuals <- weighted_residuals(plain)[shown]
  if (is.null(step) || step$kind %in% c("power", "logs")) {
    return(new_picture(plain$fitted.values[shown], residuals, "Fitted value", "Residual", "smooth"))
  }
  values <- lapply(step$parents, unit_values, shown)
  name <- paste(vapply(step$parents, unit_name, ""), collapse = " by ")
  x <- values[[1L]][, 1L]
  if (step$kind == "product") {
    products <- do.call(column_products, lapply(values, scale, scale = FALSE))
    x <- products[, which.max(abs(crossprod(products, residuals / max(abs(residuals)))))]
    name <- paste0(name, ", centred")
  }
  new_picture(x, residuals, name, "Residual", "smooth")
}
