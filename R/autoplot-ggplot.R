# One ggplot from the scenes of a plot's panels, with a facet for each.

# Labels are placed for a picture of this many inches, which is a usual size.
nominal_inches <- c(7, 5)

assemble_ggplot <- function(data) {
  panels <- data$panels
  shape <- rev(ggplot2::wrap_dims(length(panels)))
  keys <- do.call(rbind, lapply(unname(panels), `[[`, "legend"))
  inches <- pmax((nominal_inches - c(0.4, 0.4 + 0.5 * !is.null(keys))) / shape - c(0.5, 0.7), 0.5)
  panels <- lapply(panels, legible_panel, inches)
  scenes <- lapply(unname(panels), panel_scene, inches)
  titles <- scene_titles(panels, floor(inches[1L] / 0.065))
  logged <- vapply(c(x = "x", y = "y"), function(axis) {
    all(vapply(scenes, function(scene) scene[[axis]]$log, NA))
  }, NA)
  layers <- lapply(names(mark_geoms), function(kind) {
    marks <- gather_marks(scenes, kind, titles$strips, names(logged)[logged])
    if (!is.null(marks)) mark_layer(kind, marks)
  })
  scale <- function(axis) axis_scale(axis, lapply(scenes, `[[`, axis), logged[[axis]])
  ggplot2::ggplot(if (is.data.frame(data$value)) plain_part(data$value)) + layers +
    scale("x") + scale("y") + key_layers(keys) +
    ggplot2::scale_discrete_identity(c("colour", "fill", "linetype")) +
    ggplot2::scale_continuous_identity("linewidth") + ggplot2::scale_shape_identity() +
    (if (length(panels) > 1L) ggplot2::facet_wrap("panel", scales = "free")) +
    do.call(ggplot2::labs, titles$labels, quote = TRUE) + ggplot2::theme_bw() +
    ggplot2::theme(legend.position = "bottom", panel.grid.minor = ggplot2::element_blank())
}

# Each kind of mark's geom and fixed settings, from the bottom layer to the top.
mark_geoms <- list(
  limits = list("geom_blank"), rects = list("geom_rect"), hlines = list("geom_hline"),
  vlines = list("geom_vline"), ablines = list("geom_abline"), segments = list("geom_segment"),
  points = list("geom_point"), paths = list("geom_path", na.rm = TRUE),
  texts = list("geom_text", size = 2.8)
)

# All the scenes' marks of one kind. A `logged` axis has a scale that takes logarithms itself.
gather_marks <- function(scenes, kind, strips, logged) {
  marks <- do.call(rbind, Map(function(scene, strip) {
    own <- do.call(rbind, unname(scene$marks[names(scene$marks) == kind]))
    if (NROW(own) > 0L) cbind(own, panel = factor(strip, strips))
  }, scenes, strips))
  for (column in names(marks)[substr(names(marks), 1L, 1L) %in% logged]) {
    marks[[column]] <- 10^marks[[column]]
  }
  marks
}

# Each column of `marks` is the aesthetic of its name.
mark_layer <- function(kind, marks) {
  aesthetics <- rlang::syms(stats::setNames(nm = setdiff(names(marks), "panel")))
  geom <- mark_geoms[[kind]]
  do.call(
    getExportedValue("ggplot2", geom[[1L]]),
    c(list(mapping = ggplot2::aes(!!!aesthetics), data = marks, show.legend = FALSE), geom[-1L])
  )
}

# Facets share a scale, so it knows each one's axis by the limits that it is asked about.
axis_scale <- function(name, axes, logged) {
  scale <- function(kind) getExportedValue("ggplot2", paste("scale", name, kind, sep = "_"))
  if (logged) {
    return(scale("log10")(expand = c(0, 0), labels = format_breaks))
  }
  breaks <- function(limits) {
    gaps <- vapply(axes, function(axis) sum(abs(axis$limits - limits)), 1)
    axis <- axes[[which.min(gaps)]]
    values <- axis$names %||% grDevices::axisTicks(limits, axis$log, nint = 4L)
    if (!is.null(axis$names)) {
      stats::setNames(seq_along(values), values)
    } else {
      stats::setNames(if (axis$log) log10(values) else values, format_breaks(values))
    }
  }
  upright <- name == "x" && !is.null(unlist(lapply(axes, `[[`, "names")))
  guide <- ggplot2::guide_axis(check.overlap = name == "x", angle = if (upright) 90)
  scale("continuous")(expand = c(0, 0), breaks = breaks, minor_breaks = NULL, guide = guide)
}

format_breaks <- function(values) {
  vapply(values, format, "", digits = 12L, scientific = 2L)
}

# The plot's `labels`, and the facets' `strips`, which name the axes that the facets do not share.
# A strip's lines have at most `width` characters.
scene_titles <- function(panels, width) {
  if (length(panels) == 1L) {
    canvas <- panels[[1L]]$canvas
    labels <- list(
      title = canvas$main, subtitle = panels[[1L]]$caption, x = canvas$xlab, y = canvas$ylab
    )
    return(list(labels = labels, strips = "1"))
  }
  texts <- function(name) {
    vapply(panels, function(panel) plain_text(c(panel$canvas, panel["caption"])[[name]]), "")
  }
  axes <- list(x = texts("xlab"), y = texts("ylab"))
  shared <- lengths(lapply(axes, unique)) == 1L
  named <- lapply(names(axes)[!shared], function(axis) {
    ifelse(nzchar(axes[[axis]]), paste0(axis, ": ", axes[[axis]]), "")
  })
  lines <- do.call(cbind, c(list(texts("main"), texts("caption")), rev(named)))
  strip <- function(lines) paste(strwrap(lines[nzchar(lines)], width), collapse = "\n")
  list(
    labels = lapply(axes, function(texts) if (length(unique(texts)) == 1L) texts[[1L]]),
    strips = make.unique(apply(lines, 1L, strip), " ")
  )
}

plain_text <- function(x) {
  gsub("\"", "", as.character(x %||% ""))
}

# The marks have their colours and styles as they stand, so the legend comes from a layer that draws
# nothing, through an aesthetic that they do not use.
key_layers <- function(keys) {
  if (NROW(keys) == 0L) {
    return(NULL)
  }
  keys <- keys[!duplicated(keys$label), ]
  unseen <- data.frame(x = NA_real_, alpha = factor(keys$label, keys$label))
  mapping <- ggplot2::aes(!!!rlang::syms(c(x = "x", y = "x", alpha = "alpha")))
  types <- line_types[as.integer(keys$lty)]
  styles <- list(
    colour = keys$col, linetype = replace(types, is.na(types), "blank"),
    shape = keys$pch, linewidth = 0.4 * keys$lwd, size = ifelse(keys$pch %in% 15, 5, 1.5)
  )
  rows <- ceiling(sum(label_inches(keys$label) + 0.45) / (nominal_inches[1L] - 0.7))
  guide <- ggplot2::guide_legend(override.aes = styles, nrow = rows, byrow = TRUE)
  list(
    ggplot2::geom_path(mapping, unseen, na.rm = TRUE),
    ggplot2::geom_point(mapping, unseen, na.rm = TRUE),
    ggplot2::scale_alpha_manual(name = NULL, values = rep(1, nrow(keys)), guide = guide)
  )
}
