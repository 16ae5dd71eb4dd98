# Recognising `scheffe()` in a formula.

scheffe_settings <- c("order", "lower", "upper", "total", "without")

is_scheffe_call <- function(x) {
  rlang::is_call(x, "scheffe", ns = c("", "keel"))
}

scheffe_calls <- function(x) {
  if (is_scheffe_call(x)) list(x) else if (is.call(x)) unlist(lapply(as.list(x), scheffe_calls))
}

component_arguments <- function(call) {
  arguments <- as.list(call)[-1L]
  arguments[!rlang::names2(arguments) %in% scheffe_settings]
}
