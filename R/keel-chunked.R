#' Fit data that are larger than memory
#'
#' Reads each chunk once, reduces it to a small triangular factor, and merges
#' the factors in the order of `chunks`. The result is the fit that [keel()]
#' gives on all the rows, but it keeps none of them.
#'
#' Chunks are read under [future::plan()], so the same call runs in this
#' process, on several, or on a cluster. The result does not depend on the plan.
#' A connection cannot be sent to a worker: open it inside `read`.
#'
#' @section What works:
#' Every method and every rule but `"loo"`, with weights, offsets, `free` and
#' `components`, and all that needs no rows: [summary()], [vcov()], [confint()],
#' [anova()], [drop1()], [logLik()], and [predict()] with `newdata`. What needs all
#' the rows says so, as do robust bases and `absorb`. [update()] reads the chunks again.
#'
#' `vcov` may be `"HC0"` to `"HC3"`, or `"CR0"` or `"CR1"` with a formula in `cluster`.
#' Each chunk is then read twice, and a cluster may span chunks. Tests under `"HC2"` get
#' the fewest degrees of freedom that any contrast could have.
#'
#' For `"cv"` and `"cv_1se"` each chunk is a fold. Past 100 chunks, or if you give
#' a number of `folds` in [keel_control()], the chunks are dealt into the folds in
#' turn. `folds` may also have each chunk's fold.
#'
#' @section Terms:
#' A row's values must depend on that row alone. `poly(x, 2)`, `scale(x)`,
#' `ns(x, df = 3)`, `cut(x, 4)` and `I(x - mean(x))` would mean something
#' different in each chunk, so they are refused. Give their constants instead,
#' as in `poly(x, 2, raw = TRUE)` or `scale(x, center = 50, scale = 10)`. keel finds such terms by
#' computing a sample of each chunk's rows again, alone and beside rows of
#' another chunk.
#'
#' @section Categories:
#' A chunk need not have every level. Text, and `factor(x)` in the formula, get
#' the levels that they would in the whole data. A factor column keeps the order
#' that its chunks' levels imply. Where they leave it open, the levels are
#' sorted, with a warning if another order is as likely; an ordered factor then
#' needs `xlev`.
#'
#' A column must have the same type in every chunk, except that integers and
#' doubles mix, text and factors mix, and a column of `NA` fits any type.
#'
#' The [checks of the data][keel-data-checks] apply too. A row of totals is found at the foot of
#' any chunk, and so is the total of them all at the foot of the last.
#'
#' @inheritParams keel
#' @param chunks A list or vector with an element for each chunk, such as data
#'   frames, paths or queries.
#' @param read A function that turns one element of `chunks` into a data frame,
#'   or `NULL` to skip it.
#' @param ... Named arguments of [keel()]. `weights`, `offset` and `subset` are
#'   expressions in a chunk's columns, and `subset` must be logical.
#' @param xlev A named list with the levels, in order, of some categorical
#'   variables. A column that is named here is taken as a factor, whatever its
#'   type. A level that no row has is kept, as a column of zeros.
#' @return A fit of class `"keel"`, without rows.
#' @examples
#' # A folder of CSV files.
#' folder <- tempfile()
#' dir.create(folder)
#' for (month in 5:9) {
#'   path <- file.path(folder, paste0(month, ".csv"))
#'   write.csv(subset(airquality, Month == month), path, row.names = FALSE)
#' }
#' files <- list.files(folder, full.names = TRUE)
#' summary(keel_chunked(log(Ozone) ~ Wind + Temp + factor(Month), files, read.csv))
#'
#' # A database, with a query for each chunk.
#' if (requireNamespace("DBI", quietly = TRUE) && requireNamespace("RSQLite", quietly = TRUE)) {
#'   database <- file.path(folder, "air.sqlite")
#'   connection <- DBI::dbConnect(RSQLite::SQLite(), database)
#'   DBI::dbWriteTable(connection, "air", airquality)
#'   DBI::dbDisconnect(connection)
#'
#'   read_month <- function(month) {
#'     connection <- DBI::dbConnect(RSQLite::SQLite(), database)
#'     on.exit(DBI::dbDisconnect(connection))
#'     DBI::dbGetQuery(connection, "SELECT * FROM air WHERE Month = ?", params = list(month))
#'   }
#'   print(keel_chunked(log(Ozone) ~ Wind + Temp, 5:9, read_month, method = "liu"))
#' }
#' unlink(folder, recursive = TRUE)
#' @export
keel_chunked <- function(formula, chunks, read = identity, ..., xlev = NULL) {
  call <- match.call()
  formula <- check_formula(formula, parent.frame())
  check_chunks(chunks, read)
  given <- check_keel_arguments(eval(substitute(alist(...))))
  extras <- given[intersect(c("subset", "weights", "offset"), names(given))]
  call[names(extras)] <- extras
  values <- setdiff(names(given), names(extras))
  values <- lapply(stats::setNames(match(values, names(given)), values), function(i) ...elt(i))
  spec <- chunked_spec(values)
  errors <- chunked_errors(values)
  job <- list(
    part = chunk_part, grouping = errors$grouping[names(errors$grouping) != "env"],
    formula = formula, extras = Filter(Negate(is.null), extras), read = read,
    na_action = chunked_na_action(values), xlev = check_xlev(xlev),
    folds = chunk_folds(spec, length(chunks))
  )
  total <- fold_chunks(chunks, job, merge_parts)
  design <- merged_design(total, job, values[["contrasts"]], spec)
  warn_if_total_chunks(total$sums)
  if (!is.language(call$chunks) && is.list(chunks)) {
    # `do.call()` has put the data themselves in the call.
    call$chunks <- as.name("<chunks>")
  }
  fit <- fit_design(design, spec, call)
  fit[c("model", "na.action")] <- list(NULL, omitted_rows(total$omitted))
  with_chunked_errors(fit, errors, chunks, job)
}

check_chunks <- function(chunks, read) {
  check_supplied(chunks)
  if (!(is.list(chunks) || is.atomic(chunks)) || !is.null(dim(chunks)) || length(chunks) == 0L) {
    stop_keel(
      "`chunks` must be a list or a vector, with an element for each chunk.",
      if (is.null(dim(chunks))) describe(chunks) else "It is a single table.",
      if (!is.null(dim(chunks))) "Fit it with `keel()`, or cut it up with `split()`."
    )
  }
  if (!is.function(read)) {
    stop_keel("`read` must be a function, such as `read.csv`.", describe(read))
  }
}

check_keel_arguments <- function(given) {
  known <- setdiff(names(formals(keel)), c("formula", "data", "..."))
  names <- rlang::names2(given)
  wrong <- names[!names %in% known | duplicated(names)]
  if (length(wrong) > 0L) {
    stop_keel(
      "`...` must hold arguments of `keel()`, each named once and in full.",
      if (all(nzchar(wrong))) paste0("It has ", format_names(wrong), ".") else "One has no name.",
      advise_fitting(wrong, known)
    )
  }
  given
}

# `keel()`'s spec, with what needs the rows refused before any are read.
chunked_spec <- function(values) {
  settings <- names(formals(new_spec))
  defaults <- lapply(formals(keel)[setdiff(settings, names(values))], eval, topenv())
  spec <- do.call(new_spec, c(values, defaults)[settings], quote = TRUE)
  refuse <- function(what, advice) {
    stop_keel(
      paste0(what, " needs all the rows of the data."), "`keel_chunked()` keeps none.", advice,
      class = "no_rows"
    )
  }
  if (!spec$least_squares) {
    refuse(
      if (spec$robust == "none") "`base`" else paste0("`robust = \"", spec$robust, "\"`"),
      "Leave it out, or use `keel()` on a sample that fits in memory."
    )
  }
  if (!is.null(values[["absorb"]])) {
    refuse("`absorb`", "Put the factors in the formula, and name them in `free`.")
  }
  if (has_rule(spec, "loo")) {
    refuse("The rule \"loo\"", "Use \"gcv\", which is close to it when there are many rows.")
  }
  spec
}

# An action of the user's own could fill a gap from the chunk's other rows.
chunked_na_action <- function(values) {
  action <- if ("na.action" %in% names(values)) values[["na.action"]] else default_na_action(NULL)
  skip_if_complete(action)
  if (is.function(action) && !identical(environment(action), asNamespace("stats"))) {
    stop_keel(
      "`na.action` must be one of R's own, such as `na.omit` or `na.fail`.",
      "Another could treat each chunk differently.", "Handle the missing values in `read`."
    )
  }
  action
}

check_xlev <- function(xlev) {
  distinct <- function(x) is.atomic(x) && length(x) >= 2L && !anyDuplicated(as.character(x))
  valid <- is.list(xlev) && rlang::is_named2(xlev) && all(vapply(xlev, distinct, NA))
  if (!is.null(xlev) && !valid) {
    stop_keel(
      "`xlev` must be a named list, with two or more distinct levels for each variable.",
      advice = "For example, `xlev = list(size = c(\"small\", \"medium\", \"large\"))`."
    )
  }
  lapply(xlev, as.character)
}

# In place of the positions that `na.omit()` records, only their number.
omitted_rows <- function(count) {
  if (count > 0) structure(count, class = "keel_omitted")
}

#' @importFrom stats naprint
#' @export
naprint.keel_omitted <- function(x, ...) {
  check_dots()
  count <- unclass(x)
  paste0(format_count(count), " observation", if (count > 1) "s", " deleted due to missingness")
}
