# Checks the order of the files in R/, as docs/architecture.md describes it. It prints each call
# that runs up to a higher floor, each cycle of files, and each place where a function above the
# fitting floor reads one of a fit's inner fields. It fails on all but the small cycles.

# From the bottom up. A file's floor is given by how its name starts.
floors <- list(
  tools = c("util-", "extendr-wrappers"),
  data = c("frame-", "data-", "design-", "scheffe"),
  fit = "fit-",
  fitting = c("keel", "as-keel", "chunk-", "estimat", "spec", "base-", "describe-", "refit"),
  questions = c("method-", "influence-", "fragility", "risk-", "distances", "mixture-"),
  diagnose = "diagnose",
  showing = c("print", "plot", "autoplot-", "ecosystem", "zzz")
)
largest_cycle <- 4L
inner_fields <- c(
  "state", "spec", "shrunk", "rows", "robustness", "absorbed", "factor", "whole_frame", "program",
  "has_case_names", "named_columns", "about_mean", "log_weights", "response_norms"
)
names_of_fits <- c("fit", "object", "model", "mod", "x")

floor_of <- function(file) {
  found <- which(vapply(floors, function(starts) any(startsWith(file, starts)), NA))
  if (length(found) != 1L) stop(file, " must start as the files of one floor do.")
  found
}

# The names that a top-level expression takes from outside itself.
names_used <- function(expression) {
  codetools::findGlobals(as.function(list(expression)))
}

name_defined <- function(expression) {
  if (is.call(expression) && identical(expression[[1L]], quote(`<-`))) {
    as.character(expression[[2L]])
  }
}

files <- list.files("R", "[.]R$")
level <- vapply(files, floor_of, 1L)
code <- lapply(file.path("R", files), parse, keep.source = FALSE)
defined <- lapply(code, function(expressions) unlist(lapply(expressions, name_defined)))
home <- stats::setNames(rep(files, lengths(defined)), unlist(defined))

calls <- do.call(rbind, Map(function(file, expressions) {
  used <- intersect(unlist(lapply(expressions, names_used)), names(home)[home != file])
  data.frame(from = rep(file, length(used)), name = as.character(used), to = unname(home[used]))
}, files, code))

upward <- calls[level[calls$to] > level[calls$from], ]
cat(sprintf("Upward: %s calls %s, in %s\n", upward$from, upward$name, upward$to), sep = "")

# Two files lie on one cycle if each can be reached from the other.
reach <- diag(length(files)) > 0
dimnames(reach) <- list(files, files)
reach[cbind(calls$from, calls$to)] <- TRUE
for (via in files) {
  reach <- reach | outer(reach[, via], reach[via, ], `&`)
}
cycles <- unique(lapply(files, function(file) files[reach[file, ] & reach[, file]]))
cycles <- cycles[lengths(cycles) > 1L]
for (cycle in cycles) {
  inside <- calls[calls$from %in% cycle & calls$to %in% cycle, ]
  cat("Cycle of ", length(cycle), " files:\n", sep = "")
  links <- tapply(inside$name, paste(inside$from, "->", inside$to), toString)
  cat(sprintf("  %s: %s\n", names(links), links), sep = "")
}

pattern <- sprintf(
  "\\b(%s)(\\$|\\[\\[\")(%s)\\b", paste(names_of_fits, collapse = "|"),
  paste(inner_fields, collapse = "|")
)
reads <- unlist(lapply(files[level > match("fitting", names(floors))], function(file) {
  lines <- readLines(file.path("R", file))
  found <- which(grepl(pattern, lines) & !startsWith(lines, "#"))
  sprintf("Inner field: %s:%d: %s\n", file, found, trimws(lines[found]))
}))
cat(reads, sep = "")

cat(sprintf(
  "floors: %d upward calls, %d inner fields read, and %d files in the largest cycle\n",
  nrow(upward), length(reads), max(0L, lengths(cycles))
))
quit(status = as.integer(nrow(upward) + length(reads) > 0L || any(lengths(cycles) > largest_cycle)))
