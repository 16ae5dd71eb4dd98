# Other packages' own methods, and a fit in each of the forms that they expect.

foreign_method <- function(package, generic, class = "default") {
  utils::getS3method(generic, class, envir = asNamespace(package))
}

when_loaded <- function(package, action) {
  setHook(packageEvent(package, "onLoad"), function(...) action())
  if (isNamespaceLoaded(package)) {
    action()
  }
}

# The fit as car and effects need it: with a model frame, with no rows of weight zero, and with no
# empty places for the rows that `na.exclude` left out.
counted_cases <- function(fit, use = NULL) {
  if (!is.null(use)) {
    check_can(fit, use)
  }
  frame <- stats::model.frame(fit)
  if (any(fit$weights == 0)) {
    frame <- frame[fit$weights > 0, , drop = FALSE]
    fit$call$subset <- row.names(frame)
  }
  # Other packages run the call again, and expect the same rows.
  fit$call$na.action <- quote(stats::na.omit)
  fit <- without_zero_weights(fit)
  fit[c("model", "whole_frame", "na.action")] <- list(frame, NULL, NULL)
  fit
}

# Without the rows of weight zero.
as_counted <- function(fit, ...) {
  if (any(fit$weights == 0)) counted_cases(fit) else fit
}

# Also without `vcov`, `cluster` or `time`, or any place for a row that was left out.
as_classical <- function(fit, ...) {
  without_padding(as_counted(with_errors(fit, NULL)))
}

without_padding <- function(fit) {
  if (inherits(fit$na.action, "exclude")) {
    class(fit$na.action) <- "omit"
  }
  fit
}

# A real `lm`, on the fit's own columns, for methods that read its QR decomposition.
as_lm <- function(fit, ...) {
  fit <- counted_cases(fit)
  x <- stats::model.matrix(fit)
  y <- as.double(stats::model.response(fit$model))
  twin <- if (is.null(fit$weights)) {
    stats::lm.fit(x, stats::setNames(y, rownames(x)), fit$offset)
  } else {
    stats::lm.wfit(x, stats::setNames(y, rownames(x)), fit$weights, fit$offset)
  }
  call <- fit$call[c(TRUE, names(fit$call)[-1L] %in% frame_arguments)]
  call[[1L]] <- quote(stats::lm)
  if (has_errors(fit)) {
    # The rows that have no cluster or time must stay out.
    call$subset <- rownames(x)
  }
  parts <- list(call = call, terms = stats::terms(fit))
  structure(c(twin, parts, fit[c("model", "offset", "xlevels", "contrasts")]), class = "lm")
}

# insight takes a class that is not on its list for no model, and misses its transformed response.
as_known_model <- function(fit) {
  structure(fit, class = union(class(fit), "lm"))
}

# insight cannot read the `subset` of row names that `counted_cases()` puts in the call.
without_named_rows <- function(fit) {
  if (is.character(fit$call$subset)) {
    fit$call$subset <- NULL
  }
  fit
}

absorbed_variables <- function(fit) {
  unique(unlist(lapply(absorbed_grouping(fit)$expressions, all.vars)))
}
