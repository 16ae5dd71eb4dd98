# Other packages' methods for several responses.

#' @exportS3Method generics::tidy
tidy.keel_multi <- function(x, ...) { # nolint: object_name_linter.
  tables <- lapply(names(x), function(name) {
    table <- generics::tidy(x[[name]], ...)
    table$response <- rep(name, nrow(table))
    table[c("response", setdiff(names(table), "response"))]
  })
  do.call(rbind, tables)
}
