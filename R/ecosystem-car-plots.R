# car's diagnostic plots. `avPlots()` and `crPlots()` reach a method for each panel.

# nolint start: object_name_linter.

#' @exportS3Method car::avPlot
avPlot.keel <- function(model, variable, ...) {
  check_car_dots("avPlot")
  check_variable(variable)
  fit <- counted_cases(model, "`avPlot()`")
  if (is_plain_fit(fit)) {
    return(car_method("avPlot", TRUE)(fit, variable, ...))
  }
  draw_added_variable(fit, added_variable(fit, variable), ...)
}

#' @exportS3Method car::crPlot
crPlot.keel <- function(model, variable, ..., order = 1, line = TRUE) {
  check_car_dots("crPlot")
  check_variable(variable)
  fit <- counted_cases(model, "`crPlot()`")
  # car's line is least squares' through the points, which is the fit's own for least squares alone.
  own_line <- check_flag(line) && !is_plain_fit(fit) && identical(check_count(order), 1)
  drawn <- car_method("crPlot", TRUE)(fit, variable, ..., order = order, line = line && !own_line)
  if (own_line && is.null(fit$contrasts[[variable]])) {
    draw_component(fit, variable, ...)
  }
  invisible(drawn)
}

#' @exportS3Method car::residualPlots
residualPlots.keel <- function(model, ..., fitted = TRUE, tests = TRUE) {
  check_car_dots(c("residualPlots", "residualPlot"), FALSE)
  fit <- counted_cases(model, "`residualPlots()`")
  table <- car_method("residualPlots", FALSE)(fit, ..., fitted = fitted, tests = FALSE)
  # car adds this row for the class "lm" alone.
  if (check_flag(fitted)) {
    table <- rbind(table, "Tukey test" = curvature_test_keel(fit, "fitted"))
    colnames(table) <- c("Test stat", "Pr(>|Test stat|)")
  }
  if (check_flag(tests) && !all(is.na(table))) {
    stats::printCoefmat(table, has.Pvalue = TRUE, na.print = "")
  }
  invisible(table)
}

#' @exportS3Method car::residualPlot
residualPlot.keel <- function(model, ...) {
  check_car_dots("residualPlot", FALSE)
  car_method("residualPlot", FALSE)(counted_cases(model, "`residualPlot()`"), ...)
}

#' @exportS3Method car::influencePlot
influencePlot.keel <- function(model, ...) {
  check_car_dots("influencePlot")
  car_method("influencePlot", TRUE)(counted_cases(model, "`influencePlot()`"), ...)
}

#' @exportS3Method car::qqPlot
qqPlot.keel <- function(x, ..., xlab = paste(distribution, "Quantiles"),
                        ylab = "Studentized Residuals", distribution = c("t", "norm"),
                        line = c("robust", "quartiles", "none"), simulate = TRUE, envelope = TRUE,
                        reps = 100, col.lines = car::carPalette()[2L], ylim = NULL) {
  check_dots(c("main", "las", "col", "lwd", "pch", "cex", "id", "grid"))
  distribution <- check_choice(distribution, c("t", "norm"))
  line <- check_choice(line, c("robust", "quartiles", "none"))
  fit <- counted_cases(x, "`qqPlot()`")
  # Each case keeps its position in the data, by which car reports it.
  residuals <- stats::setNames(rep(NA_real_, row_count(x)), names(x$residuals))
  residuals[(x$weights %||% 1) > 0] <- stats::rstudent(fit)
  if (!is.null(x$na.action)) {
    residuals <- stats::naresid(`class<-`(x$na.action, "exclude"), residuals)
  }
  band <- if (check_flag(simulate) && !isFALSE(envelope)) simulated_band(fit, envelope, reps)
  shape <- if (distribution == "t") list(df = max(1, deleted_df(fit)))
  extreme <- do.call(car::qqPlot, c(list(
    residuals, distribution, xlab = xlab, ylab = ylab, line = line, col.lines = col.lines,
    ylim = ylim %||% range(residuals, band, finite = TRUE),
    envelope = if (simulate) FALSE else envelope
  ), shape, list(...)), quote = TRUE)
  if (!is.null(band)) {
    quantile <- if (distribution == "t") stats::qt else stats::qnorm
    at <- do.call(quantile, c(list(stats::ppoints(nrow(band))), shape))
    graphics::polygon(
      c(at, rev(at)), c(band[, 1L], rev(band[, 2L])),
      col = grDevices::adjustcolor(col.lines, 0.15), border = col.lines
    )
  }
  if (length(extreme) == 0L) invisible(extreme) else sort(extreme)
}

draw_added_variable <- function(fit, points, id = TRUE, col = car::carPalette()[1L],
                                col.lines = car::carPalette()[2L], lwd = 2, grid = TRUE,
                                ellipse = FALSE, marginal.scale = FALSE, pt.wts = FALSE, ...) {
  if (!isFALSE(ellipse) || !isFALSE(marginal.scale) || !isFALSE(pt.wts)) {
    stop_keel(
      "`ellipse`, `marginal.scale` and `pt.wts` need a least-squares fit.",
      advice = "For another look, draw the points that `avPlot()` returns.", class = "unsupported"
    )
  }
  names <- colnames(points)
  plot_with(list(), list(
    x = points[, 1L], y = points[, 2L], col = col, main = paste("Added-Variable Plot:", names[1L]),
    xlab = paste(names[1L], "| others"), ylab = paste(names[2L], "| others")
  ), ...)
  if (check_flag(grid)) {
    graphics::grid(lty = 1L)
  }
  graphics::abline(0, fit$coefficients[[names[1L]]], col = col.lines, lwd = lwd)
  if (!isFALSE(id)) {
    labelling <- list(
      labels = rownames(points), method = list(abs(weighted_residuals(fit)), "x"), n = 2
    )
    labelling[names(id)] <- id[names(id)]
    do.call(car::showLabels, c(list(points[, 1L], points[, 2L]), labelling))
  }
  invisible(points)
}

draw_component <- function(fit, term, ..., col.lines = car::carPalette()[-1L], lwd = 2) {
  component <- stats::predict(fit, type = "terms", terms = term)[, 1L]
  x <- if (term_width_keel(fit, term) > 1L) component else stats::model.matrix(fit)[, term]
  ends <- c(which.min(x), which.max(x))
  graphics::lines(x[ends], component[ends], lty = 2L, lwd = lwd, col = col.lines[1L])
}

# nolint end

# car's default refuses dependent columns, though a term's component is still defined.
term_width_keel <- function(model, term, ...) {
  sum(model$assign == match(term, labels(stats::terms(model))))
}

check_variable <- function(variable) {
  if (!or_else(rlang::is_string(variable), function(error) FALSE)) {
    stop_keel("`variable` must be one name, in quotes.")
  }
}

# What the other columns leave of one, and the fit's own residuals about its own slope on that.
added_variable <- function(fit, variable) {
  column <- match_coefficients(variable, names(fit$coefficients), "variable")
  if (fit$df.residual == 0 || is.na(fit$coefficients[[column]])) {
    stop_keel(
      "`avPlot()` needs a column that the others do not explain wholly.",
      paste0("They explain ", format_names(variable), "."), "Use `crPlots()`.",
      class = "undefined"
    )
  }
  x <- stats::model.matrix(fit)
  weights <- if (!has_given_base(fit)) working_weights(fit) else fit$weights
  rows <- new_rows(list(x[, -column, drop = FALSE]), nrow(x), unname(x[, column]), weights)
  left <- regress_rows(rows, FALSE)$residuals
  points <- cbind(left, fit$residuals + fit$coefficients[[column]] * left)
  `dimnames<-`(points, list(rownames(x), c(variable, deparse1(stats::formula(fit)[[2L]]))))
}

# Pointwise limits for the ordered studentised residuals of this estimator, under normal errors.
simulated_band <- function(fit, envelope, reps) {
  check_has_residuals(fit, "The envelope of `qqPlot()`")
  level <- if (is.list(envelope)) envelope$level else if (!isTRUE(envelope)) envelope
  level <- check_number(level %||% 0.95, "envelope", 0, 1, open = TRUE)
  reps <- check_count(reps, min = 2, max = max_bootstrap)
  check_cells(reps * row_count(fit), "Use fewer `reps`, or `simulate = FALSE`.")
  defined <- !is.na(stats::rstudent(fit))
  draws <- simulate_refits(fit, reps, FALSE, function(refit) {
    sort(stats::rstudent(refit)[defined], na.last = TRUE)
  })
  t(apply(draws, 1L, stats::quantile, (1 + c(-level, level)) / 2, na.rm = TRUE))
}
