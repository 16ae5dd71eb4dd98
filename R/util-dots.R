#' Arguments that a method does not use
#'
#' R's methods must have `...`, and most ignore what lands there, so that
#' `predict(fit, newx = x)` returns the fitted values of an `lm`. keel's do not.
#'
#' * An argument that a method does not implement is an error, which offers the
#'   nearest name.
#' * One that it implements, but that has no effect in the call, is a warning:
#'   `level` without `interval`, for example.
#' * Those that R gives as a matter of course are accepted, such as
#'   `use.fallback` in [nobs()], and `quote` when a list of fits is printed. Plots
#'   take graphical parameters.
#' * An unknown argument from another package's code is a warning, so that a new
#'   version of that package still works. emmeans, insight and performance hand
#'   all their arguments to every method, so most of those are not checked.
#'
#' The classes are `"keel_error_argument"` and `"keel_warning_argument"`.
#'
#' @examples
#' fit <- keel(y ~ ., hald)
#' try(predict(fit, newx = hald))
#' try(vcov(fit, vcov_type = "sampling"))
#' @name keel-arguments
NULL

# A method must have `...`, but nothing may vanish there. Each calls `check_dots()` first.

# Refuses whatever is in the calling method's `...`, but for these names:
#
# * `passed`, which R gives as a matter of course, or which the method hands on. "" is no name.
# * `onward`, which it hands to a function that takes them abbreviated too.
#
# `refused` names arguments of `lm()`'s method that keel's lacks, each with the way out.
#
# Another package may add an argument in its next version, and the user could not take it out. So
# an unknown argument from a package's code is a warning. A `hook` is a method to which its package
# relays all that the user gave, for whoever wants it. There only a misspelling is a warning.
check_dots <- function(passed = NULL, refused = NULL, onward = NULL, hook = FALSE) {
  env <- parent.frame()
  count <- eval(quote(...length()), env)
  if (count == 0L) {
    return(invisible())
  }
  given <- eval(quote(...names()), env) %||% character(count)
  unknown <- setdiff(replace(given, is.na(given), ""), passed)
  unknown <- unknown[is.na(pmatch(unknown, onward, duplicates.ok = TRUE))]
  method <- method_label(env)
  lacking <- intersect(unknown, names(refused))
  if (length(lacking) > 0L) {
    stop_keel(
      paste0("keel does not implement ", format_names(lacking, "or"), " in ", method, "."),
      advice = unique(unname(refused[lacking]))
    )
  }
  known <- setdiff(names(formals(sys.function(sys.parent())))[-1L], "...")
  relayed <- called_by_package(env)
  if (relayed) {
    unknown <- setdiff(unknown, package_arguments)
    if (hook) {
      unknown <- Filter(function(name) any(utils::adist(name, known) <= nchar(name) / 4), unknown)
    }
  }
  if (length(unknown) > 0L) {
    (if (relayed) warn_keel else stop_keel)(
      paste0("Each argument of ", method, " must be one that it uses."),
      describe_unknown(unknown), advise_names(unknown, known, c(passed, onward)),
      class = "argument"
    )
  }
}

# Warns of those of the calling function's `arguments` that were given, though they have no effect
# `when`. Other packages give all theirs in every call, so they are not told.
warn_unused <- function(arguments, when, advice = NULL) {
  env <- parent.frame()
  is_given <- function(name) !eval(call("missing", as.name(name)), env) && !is.null(env[[name]])
  given <- Filter(is_given, arguments)
  if (length(given) > 0L && !called_by_package(env)) {
    warn_keel(
      paste0(format_names(given), if (length(given) > 1L) " have" else " has", " no effect ", when),
      advice = advice, class = "argument"
    )
  }
}

refusals <- function(arguments, advice) {
  stats::setNames(rep(advice, length(arguments)), arguments)
}

# What other packages give to every model's methods, for the sake of other kinds of model.
package_arguments <- c("verbose", "effects", "parametric", "misc", "options", "re.form")

# What `print()` hands to the method of each element of a list.
print_arguments <- c(
  "digits", "quote", "na.print", "print.gap", "right", "max", "width", "useSource"
)

index_arguments <- c("", "i", "j", "drop")

# The parameters of `par()` that a plot can set, and the arguments of `plot.default()`.
graphical_arguments <- c(
  "adj", "ann", "asp", "axes", "bg", "bty", "cex", "col", "family", "fg", "font", "frame.plot",
  "lab", "las", "lend", "ljoin", "lmitre", "log", "lty", "lwd", "main", "mgp", "panel.first",
  "panel.last", "pch", "srt", "sub", "tck", "tcl", "type", "xpd",
  outer(c("cex", "col", "font"), c("axis", "lab", "main", "sub"), paste, sep = "."),
  outer(c("x", "y"), c("axp", "axs", "axt", "gap.axis", "lab", "lim"), paste0)
)

# Whether another package called the function whose environment is `env`. Base R's functions, such
# as `lapply()`, only relay a call.
called_by_package <- function(env) {
  repeat {
    caller <- do.call(parent.frame, list(), envir = env)
    top <- topenv(caller)
    if (!identical(top, .BaseNamespaceEnv) || identical(caller, env)) {
      return(isNamespace(top) && !getNamespaceName(top) %in% c("base", "keel"))
    }
    env <- caller
  }
}

method_label <- function(env) {
  if (is.null(env$.Generic)) "the method" else paste0("`", env$.Generic, "()`")
}

describe_unknown <- function(unknown) {
  named <- unknown[nzchar(unknown)]
  c(
    if (length(named) > 0L) paste0("It has no use for ", format_names(named, "or"), "."),
    if (!all(nzchar(unknown))) "It has no place for another argument without a name."
  )
}

advise_names <- function(unknown, known, passed) {
  nearest <- unlist(lapply(unknown[nzchar(unknown)], nearest_name, c(known, passed)))
  if (length(nearest) > 0L) {
    paste0("Did you mean ", format_names(unique(nearest)), "?")
  } else if (length(known) > 0L) {
    paste0("It takes ", format_names(known, most = Inf), ".")
  }
}

# The closest of the names that are a slip away, or hold `name`, or lie in it, or start as it does.
nearest_name <- function(name, names) {
  plain <- function(x) gsub("[._]", "", tolower(x))
  wrong <- plain(name)
  right <- plain(names)
  distance <- drop(utils::adist(wrong, right))
  shorter <- pmin(nchar(wrong), nchar(right))
  related <- endsWith(right, wrong) | endsWith(wrong, right) |
    substr(right, 1L, 3L) == substr(wrong, 1L, 3L)
  near <- which(distance <= pmin(2L, shorter %/% 2L) | (related & shorter >= 3L))
  if (length(near) > 0L) names[near[which.min(distance[near])]]
}
