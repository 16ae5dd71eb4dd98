#' @rdname diagnose
#' @param which The problems to plot, by check or number. By default, all of them. With
#'   no problem, the one panel shows the residuals.
#' @export
plot.keel_diagnosis <- function(x, which = NULL, ...) {
  check_dots(graphical_arguments)
  data <- diagnosis_plot_data(x, which)
  if (length(data$panels) > 1L && all(graphics::par("mfrow") == 1L)) {
    before <- graphics::par(mfrow = rev(grDevices::n2mfrow(length(data$panels))))
    on.exit(graphics::par(before))
  }
  draw_plot(data, ...)
}

diagnosis_plot_data <- function(x, which = NULL) {
  pictures <- attr(x, "pictures")
  if (length(pictures) == 0L) {
    stop_keel(
      "A diagnosis needs a problem, or the fit's residuals, to be plotted.",
      "This one has neither: its fit is from chunks, or it was saved by an earlier release."
    )
  }
  pictures <- pictures[check_panels(which %||% names(pictures), names(pictures))]
  table <- function(picture, check) {
    data.frame(
      check, x = picture$x, y = picture$y, flagged = seq_along(picture$x) <= picture$flagged
    )
  }
  tables <- unname(Map(table, pictures, names(pictures)))
  list(value = do.call(rbind, tables), panels = Map(diagnosis_panel, pictures, names(pictures)))
}

diagnosis_titles <- c(
  form = "Form: what the model misses", dependence = "Dependence: errors that go together",
  spread = "Spread: errors of unequal size", outliers = "Outliers",
  masking = "Masking: cases that act together",
  cases = "Cases that drive the fit", fragility = "Fragility: the cases that decide",
  collinearity = "Collinearity", shrinkage = "Shrinkage", residuals = "No problem found"
)

diagnosis_panel <- function(picture, check) {
  x <- picture$x
  y <- picture$y
  flagged <- seq_along(x) <= picture$flagged
  curve <- picture$curve
  lines <- list(
    if (picture$guide == "diagonal") straight_line(a = 0, b = 1),
    if (picture$ylab == "Residual") straight_line(h = 0),
    switch(picture$guide, smooth = smooth_line(x, y), series = curved_line(x, y)),
    if (!is.null(curve)) curved_line(curve$x, curve$y, lwd = 2)
  )
  cases <- case_marks(
    x, y, picture$labels, seq_along(picture$labels), flag_colours(flagged), ifelse(flagged, 19L, 1L)
  )
  xy_panel(
    list(main = diagnosis_titles[[check]], xlab = picture$xlab, ylab = picture$ylab), cases, lines
  )
}
