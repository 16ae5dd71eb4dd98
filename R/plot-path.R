#' Plot a shrinkage path
#'
#' Four panels against k or d, each with a dashed line at the fit's own value.
#'
#' 1. `"trace"`: the shrunk coefficients in working units, which is the ridge or
#'    Liu trace.
#' 2. `"mse"`: the squared bias, the variance and their sum, with the level of
#'    least squares, or of another base. These take the base estimate for the truth.
#' 3. `"criterion"`: the curve that a rule minimises, with a dot at its lowest
#'    point. For `"guarded"`, the part that the guard rules out is grey. For `"cv"`,
#'    grey curves lie a standard error to each side, and a dotted line one above
#'    the lowest point.
#' 4. `"vif"`: each variance inflation factor, with a line at the customary 10.
#'
#' In panels 1 and 4, up to ten of the largest curves are coloured and named, or
#' fewer if the panel is small. The others are grey. Dots mark where a long name
#' was cut.
#'
#' On a grid of k by d, the criterion has a curve for each value of the other
#' constant. The other panels hold that at its value nearest to the fit's.
#'
#' @param x A path from [shrinkage_path()].
#' @param which The panels, by name or number.
#' @param along The constant on the horizontal axis, `"k"` or `"d"`. By default,
#'   the one with more values.
#' @param criterion `"guarded"`, `"reml"`, `"mse"`, `"cl"`, `"gcv"`, `"loo"` or `"cv"`:
#'   see [shrinkage_rules()]. By default the fit's own, or `"gcv"` if it has none.
#' @param ... Passed to [plot()].
#' @return Invisibly, a list with a data frame for each panel: the constant, then
#'   a column for each line.
#' @examples
#' path <- shrinkage_path(keel(y ~ ., hald))
#' old <- par(mfrow = c(2, 2))
#' plot(path)
#' par(old)
#' plot(shrinkage_path(keel(Employed ~ ., longley, "liu")), "criterion", criterion = "loo")
#' @export
plot.keel_path <- function(x, which = c("trace", "mse", "criterion", "vif"), along = NULL,
                           criterion = NULL, ...) {
  check_dots(graphical_arguments)
  if (!is_whole_path(x)) {
    return(graphics::plot(as.data.frame(x), ...))
  }
  data <- path_plot_data(x, which, along, criterion)
  if (!"criterion" %in% names(data$panels)) {
    warn_unused("criterion", "without the panel \"criterion\".")
  }
  draw_plot(data, ...)
}

# `x` must be a whole path.
path_plot_data <- function(x, which = c("trace", "mse", "criterion", "vif"), along = NULL,
                           criterion = NULL) {
  makers <- list(
    trace = trace_panel, mse = mse_panel, criterion = criterion_panel, vif = path_vif_panel
  )
  panels <- check_panels(which, names(makers))
  view <- path_view(x, along)
  view$criterion <- check_criterion(criterion, view)
  panels <- lapply(makers[panels], function(make) make(view))
  tables <- lapply(panels, function(panel) {
    cbind(view$slice[view$along], as.data.frame(panel$table), row.names = NULL)
  })
  list(value = tables, panels = panels)
}

# What the panels share: the horizontal axis, and the slice of a grid along it.
path_view <- function(path, along) {
  fit <- attr(path, "fit")
  constants <- c("k", "d")[!is.na(own_constants(fit))]
  counts <- vapply(constants, function(name) length(unique(path[[name]])), 1L)
  along <- check_choice(along %||% constants[which.max(counts)], constants, "along", FALSE)
  path <- as.data.frame(path)[order(path[[along]]), ]
  path <- path[is.finite(path[[along]]) & !duplicated(path[c("k", "d")]), ]
  if (nrow(path) == 0L) {
    stop_keel("A plot of a path needs a finite value of `k`.", "This path has none.")
  }
  values <- path[[along]]
  log <- along == "k" && stats::median(values) < max(values) / 8 && sum(values > 0) > 1L
  view <- list(fit = fit, along = along, log = log, path = path[!log | values > 0, ])
  view$slice <- view$path
  if (length(constants) == 2L) {
    view$other <- setdiff(constants, along)
    held <- view$path[[view$other]]
    nearest <- held[order(held != fit[[view$other]], abs(held - fit[[view$other]]))[1L]]
    view$slice <- view$path[held == nearest, ]
    view$base_weights <- paste0(", ", view$other, " = ", short_number(nearest))
  }
  view
}

criterion_labels <- c(
  guarded = "Expected MSE, within the guard",
  reml = "Expected MSE under REML's prior", mse = "Plug-in MSE", cl = "Mallows' C_L",
  gcv = "Generalised cross-validation", loo = "Leave-one-out error",
  cv = "Cross-validated error"
)

criterion_units <- c(
  guarded = "Expected squared error", reml = "Expected squared error", mse = "Squared error",
  cl = "Value of C_L", gcv = "Prediction error", loo = "Prediction error", cv = "Prediction error"
)

check_criterion <- function(criterion, view) {
  absent <- Filter(function(name) all(is.na(view$path[[name]])), c("loo", "cv"))
  if (is.null(criterion)) {
    own <- sub("_1se", "", view$fit$rules[[view$along]], fixed = TRUE)
    return(c(intersect(own, setdiff(names(criterion_labels), absent)), "gcv")[1L])
  }
  criterion <- check_choice(criterion, names(criterion_labels))
  if (criterion %in% absent) {
    stop_keel(
      paste0("`criterion = \"", criterion, "\"` needs a path with that column."),
      "This path has no values in it.",
      paste0("Make it with `shrinkage_path(fit, ", criterion, " = TRUE)`.")
    )
  }
  criterion
}

constants_of <- function(path) {
  list(k = path$k, d = path$d)
}

trace_panel <- function(view) {
  lines <- path_vectors(view$fit, constants_of(view$slice), "working")
  lines <- lines[, shrunk_positions(view$fit), drop = FALSE]
  canvas <- list(main = paste0("Trace", view$base_weights), ylab = "Coefficient, in working units")
  named_lines_panel(view, lines, canvas, level = 0)
}

path_vif_panel <- function(view) {
  lines <- path_vectors(view$fit, constants_of(view$slice), "vif")
  shown <- c(lines[is.finite(lines) & lines > 0], 1, 10)
  canvas <- list(
    main = paste0("Variance inflation", view$base_weights), ylab = "VIF", log = "y",
    ylim = c(max(min(shown), 0.01), max(shown))
  )
  named_lines_panel(view, lines, canvas, level = 10)
}

mse_panel <- function(view) {
  table <- path_table(view$fit, constants_of(view$slice), FALSE)
  lines <- as.matrix(table[c("bias2", "variance", "mse")])
  unshrunk <- utils::modifyList(view$fit, list(method = "ols", program = NULL, components = NULL))
  level <- path_table(unshrunk, list(k = 0, d = 0), FALSE)$mse
  finite <- c(table$mse[is.finite(table$mse)], if (is.finite(level)) level)
  # The bias can dwarf the valley, which is what there is to see.
  own <- table$mse[which.min(abs(table[[view$along]] - view$fit[[view$along]]))]
  top <- min(max(0, finite), max(2 * level, 1.2 * own), na.rm = TRUE)
  canvas <- list(
    main = paste0("Plug-in MSE", view$base_weights), ylab = "Squared error, in working units",
    ylim = c(0, 1.1 * top)
  )
  colours <- c(plot_colours$flagged, plot_colours$curve, "black", plot_colours$point)
  curves <- list(
    straight_line(h = level, lty = 3L, col = plot_colours$point),
    curved_line(view$slice[[view$along]], lines, colours[1:3], lwd = c(1.5, 1.5, 2.5))
  )
  legend <- plot_key(
    c("squared bias", "variance", "MSE", view$fit$base), colours, c(1L, 1L, 1L, 3L),
    lwd = c(1.5, 1.5, 2.5, 1)
  )[c(TRUE, TRUE, TRUE, is.finite(level)), ]
  path_panel(view, lines, canvas, curves, legend = legend)
}

criterion_panel <- function(view) {
  path <- view$path
  from_rows <- view$criterion %in% c("loo", "cv")
  table <- if (from_rows) path else path_table(view$fit, constants_of(path), FALSE)
  values <- table[[view$criterion]]
  # The guarded criterion is REML's, and is missing where the guard rules a value out.
  whole <- if (view$criterion == "guarded") table$reml else values
  band <- if (view$criterion == "cv" && !is.null(view$slice$cv_se)) {
    view$slice$cv + outer(view$slice$cv_se, c(lower = -1, upper = 1))
  }
  finite <- Filter(is.finite, c(whole, band[band > 0]))
  canvas <- lapply(list(main = criterion_labels, ylab = criterion_units), `[[`, view$criterion)
  if (length(finite) > 0L && min(finite) > 0 && max(finite) > 5 * min(finite)) {
    canvas[c("log", "ylim")] <- list("y", range(finite))
  } else if (!is.null(band)) {
    canvas$ylim <- padded_range(finite)
  }
  lines <- criterion_lines(view, whole)
  panel <- named_lines_panel(view, lines, canvas, labelled = !is.null(view$other))
  ruled_out <- criterion_lines(view, replace(whole, !is.na(values), NA))
  lowest <- which.min(values)
  panel$lines <- c(panel$lines, list(
    curved_line(view$slice[[view$along]], ruled_out, "grey80", lwd = 3),
    curved_line(path[[view$along]][lowest], values[lowest], "black")
  ))
  guarded <- !all(is.na(ruled_out))
  keys <- plot_key(
    c(paste0("lowest", if (guarded) " allowed"), "ruled out by the guard", "one standard error"),
    c("black", "grey80", "grey60"), c(NA, 1L, 1L), c(19L, NA, NA), c(1, 3, 1)
  )
  if (length(lowest) > 0L) {
    panel$legend <- keys[c(TRUE, guarded, !is.null(band)), ]
  }
  if (length(finite) == 0L) {
    panel$caption <- "It is undefined for this fit. Choose another `criterion`."
  }
  if (!is.null(band)) {
    panel$lines <- c(panel$lines, list(
      curved_line(view$slice[[view$along]], replace(band, band <= 0, NA), "grey60", lwd = 1),
      straight_line(h = values[lowest] + path$cv_se[lowest], lty = 3L)
    ))
  }
  panel$table <- cbind(criterion_lines(view, values), band)
  panel
}

# The path's `values` as a column for each value of the other constant.
criterion_lines <- function(view, values) {
  if (is.null(view$other)) {
    return(matrix(values, dimnames = list(NULL, view$criterion)))
  }
  x <- view$slice[[view$along]]
  along <- view$path[[view$along]]
  held <- view$path[[view$other]]
  curves <- split(seq_along(held), match(held, sort(unique(held))))
  lines <- do.call(cbind, lapply(curves, function(i) values[i][match(x, along[i])]))
  colnames(lines) <- paste(view$other, "=", vapply(sort(unique(held)), short_number, ""))
  lines
}

# A panel with the fit's own value marked. Its `table` is what `plot()` returns.
path_panel <- function(view, table, canvas, lines, ...) {
  canvas$log <- paste0(if (view$log) "x", canvas$log, "")
  canvas[c("xlim", "xlab")] <- list(range(view$slice[[view$along]]), view$along)
  own <- view$fit[[view$along]]
  lines <- c(lines, list(straight_line(v = own[!view$log || own > 0])))
  c(xy_panel(canvas, lines = lines, ...), list(table = table))
}

# Labels the lines at the end where they lie furthest apart.
named_lines_panel <- function(view, lines, canvas, level = NULL, labelled = TRUE) {
  x <- view$slice[[view$along]]
  ends <- lines[c(1L, length(x)), , drop = FALSE]
  spans <- apply(ends, 1L, function(end) diff(padded_range(end, pad = 0)))
  side <- if (isTRUE(spans[[2L]] > spans[[1L]])) 2L else 1L
  order <- top_cases(abs(ends[side, ]), 300L)
  named <- utils::head(order, if (labelled) length(line_colours) else 0L)

  canvas$ylim <- canvas$ylim %||% padded_range(lines, level)
  # In the order of the columns, so that a small model's colours are the same in every panel.
  colours <- line_colours[rank(named)]
  rest <- if (labelled) lines[, setdiff(order, named), drop = FALSE] else lines
  curves <- list(
    straight_line(h = level, lty = 3L),
    curved_line(x, rest, plot_colours[[if (labelled) "unnamed" else "curve"]], lwd = 2 - labelled),
    curved_line(x, lines[, named, drop = FALSE], colours, lwd = 1.5)
  )
  ends <- list(
    x = range(x)[side], y = ends[side, named], labels = colnames(lines)[order], col = colours,
    side = side, line = length(curves)
  )
  path_panel(view, lines, canvas, curves, ends = if (length(named) > 0L) ends)
}
