# Every kind of fit, crossed with other packages' functions. Each kind is at the limit where it is
# least squares, so its `twin` is an `lm()`. Both are calls on `panel`, in the global environment.

cross_kinds <- local({
  kind <- function(fit, twin = lm(y ~ x1 + x2 + g, panel)) {
    list(fit = substitute(fit), twin = substitute(twin))
  }
  list(
    absorbed = kind(keel(y ~ x1 + x2, panel, "ols", absorb = ~g)),
    free = kind(keel(y ~ x1 + x2 + g, panel, k = 1e-12, free = ~g)),
    shrunk = kind(keel(y ~ x1 + x2 + g, panel, "liu", d = 1 - 1e-12)),
    components = kind(keel(y ~ x1 + x2 + g, panel, "ols", components = 4)),
    robust = kind(
      keel(y ~ x1 + x2 + g, panel, "ols", robust = "huber", control = keel_control(huber_c = 1e6))
    ),
    mixture = kind(
      keel(y ~ scheffe(x1, x2, rest, order = "linear"), blends, "ols"),
      lm(y ~ 0 + x1 + x2 + rest, blends)
    ),
    matrix = kind(keel_fit(columns, panel$y, "ols"), lm(y ~ x1 + x2 + gb + gc, coded)),
    sparse = kind(
      keel_fit(Matrix::Matrix(columns, sparse = TRUE), panel$y, "ols"),
      lm(y ~ x1 + x2 + gb + gc, coded)
    ),
    chunked = kind(keel_chunked(y ~ x1 + x2 + g, split(panel, panel$year > 3), method = "ols")),
    weighted = kind(
      keel(y ~ x1 + x2 + g, panel, "ols", weights = w), lm(y ~ x1 + x2 + g, panel, weights = w)
    ),
    zero_weights = kind(
      keel(y ~ x1 + x2 + g, panel, "ols", weights = some),
      lm(y ~ x1 + x2 + g, counted, weights = some)
    ),
    gaps = kind(
      keel(y ~ x1 + x2 + g, gappy, "ols", na.action = na.exclude), lm(y ~ x1 + x2 + g, complete)
    ),
    errors = kind(
      keel(y ~ x1 + x2 + g, unclustered, "ols", cluster = ~ school), lm(y ~ x1 + x2 + g, complete)
    ),
    undetermined = kind(
      keel(y ~ x1 + x2 + g, panel, "ols", cluster = ~ interaction(g, g == "a" & year > 3))
    )
  )
})

local_cross_data <- function(env = parent.frame()) {
  panel <- panel_data()[c("y", "x1", "x2", "g", "firm", "year", "w", "some")] # nolint
  columns <- model.matrix(~ x1 + x2 + g, panel)[, -1]
  blends <- panel
  blends[c("x1", "x2", "rest")] <- proportions(exp(cbind(panel$x1, panel$x2, 0)), 1)
  data <- list(
    panel = panel, columns = columns, blends = blends, coded = cbind(panel, columns[, 3:4]),
    counted = panel[panel$some > 0, ], complete = panel[-c(4, 17), ],
    gappy = replace(panel, "x2", replace(panel$x2, c(4, 17), NA)),
    unclustered = cbind(panel, school = replace(panel$firm, c(4, 17), NA))
  )
  list2env(data, globalenv())
  withr::defer(rm(list = names(data), envir = globalenv()), env)
}

# One cell. `code` uses `fit` and its `data`. `uses` are the entries of `abilities` that it meets.
# With `tests`, the result depends on the fit's errors, so a fit that has them has no twin. Nor
# have the kinds in `differ`. Those in `may_object` may raise another classed condition.
cell <- function(code, uses = NULL, tests = FALSE, differ = NULL, may_object = NULL) {
  differ <- c(differ, if (tests) c("errors", "undetermined"))
  list(code = substitute(code), uses = uses, differ = differ, may_object = may_object)
}

# The rows of a result that belong to `x1` and `x2`, which every kind has.
of_slopes <- function(x, columns = TRUE) {
  names <- if (is.data.frame(x)) x[[intersect(c("Parameter", "Term", "term"), names(x))[1]]]
  rows <- grep("x[12]$", names %||% rownames(x) %||% names(x))
  stopifnot(length(rows) == 2L)
  if (is.null(dim(x))) unclass(x)[rows] else as.data.frame(unclass(x))[rows, columns]
}

variances <- function(x) of_slopes(diag(unclass(as.matrix(x))))

# The numbers from `code`, or `NULL` after an error, with the first classed `objection`.
run_cell <- function(code, fit, data) {
  objection <- NULL
  note <- function(condition) objection <<- objection %||% condition
  env <- list2env(list(fit = fit, data = data), parent = environment(run_cell))
  value <- tryCatch(
    withCallingHandlers(
      {
        utils::capture.output(value <- withr::with_seed(1, eval(code, env)))
        all_numbers(value) # nolint: object_usage_linter.
      },
      keel_warning = note, warning = function(w) tryInvokeRestart("muffleWarning"),
      message = function(m) tryInvokeRestart("muffleMessage")
    ),
    keel_error = function(error) {
      note(error)
      NULL
    },
    error = identity
  )
  error <- if (inherits(value, "error")) value
  list(value = if (is.null(error)) value[!is.na(value)], error = error, objection = objection)
}

# What is wrong with a cell, or `NULL`.
cell_fault <- function(cell, kind, fit, data, expected) {
  found <- run_cell(cell$code, fit, data)
  refused <- !all(vapply(cell$uses, can, NA, fit = fit))
  if (!is.null(found$error)) {
    if (is.null(expected()$error)) paste("unclassed error:", conditionMessage(found$error))
  } else if (!is.null(found$objection)) {
    if (!refused && !kind %in% cell$may_object) paste("objects:", conditionMessage(found$objection))
  } else if (refused) {
    "is not refused"
  } else if (length(found$value) == 0L && !kind %in% cell$differ) {
    "gives nothing"
  } else if (!kind %in% cell$differ) {
    same <- all.equal(found$value, expected()$value, tolerance = 1e-4)
    if (!isTRUE(same)) paste("differs:", same[1], expected()$error)
  }
}

# The faults of `cells`, over every kind.
cross_faults <- function(cells, kinds = cross_kinds) {
  twins <- new.env() # nolint: object_usage_linter.
  unlist(lapply(names(kinds), function(kind) {
    twin_call <- kinds[[kind]]$twin
    fit <- eval(kinds[[kind]]$fit, globalenv())
    twin <- eval(twin_call, globalenv())
    data <- eval(twin_call[[3]], globalenv())
    own <- if (kind %in% c("zero_weights", "gaps")) get("panel", globalenv()) else data
    lapply(Filter(Negate(is.null), cells), function(cell) {
      expected <- function() {
        key <- paste(deparse1(twin_call), deparse1(cell$code))
        twins[[key]] <- twins[[key]] %||% run_cell(cell$code, twin, data)
      }
      fault <- cell_fault(cell, kind, fit, own, expected)
      if (!is.null(fault)) paste0(kind, ": ", deparse1(cell$code), " ", fault)
    })
  }))
}

test_cross <- function(packages) {
  cells <- cross_cells() # nolint: object_usage_linter.
  for (package in packages) {
    test_that(paste(package, "gives lm's numbers for each kind of fit, or objects by class"), {
      # Earlier versions of ggeffects give a fit no intervals.
      skip_if_not_installed(package, if (package == "ggeffects") "2.0.0")
      skip_if_not_installed("Matrix")
      expect_equal(cross_faults(cells[[package]]), NULL)
    })
  }
}

slow_packages <- c("marginaleffects", "modelsummary", "ggeffects")
