# Some of other packages' functions are not generic, so keel cannot give them a method. But each
# calls one of keel's methods, which can see who called it.

# The nearest caller of the method whose environment is `env` that is one of `functions`, which are
# written as "lmtest::bptest". A list of its `name` and its `frame`, which must only be read, or
# `NULL`. The search takes up to `steps` callers, and ends at the user's code or at keel's.
foreign_caller <- function(functions, env = parent.frame(), steps = 1L) {
  for (step in seq_len(steps)) {
    env <- do.call(parent.frame, list(), envir = env)
    top <- topenv(env)
    if (!isNamespace(top) || identical(top, topenv())) {
      return(NULL)
    }
    prefix <- paste0(getNamespaceName(top), "::")
    for (name in functions[startsWith(functions, prefix)]) {
      if (identical(do.call(sys.function, list(), envir = env), top[[sub(prefix, "", name)]])) {
        return(list(name = name, frame = env))
      }
    }
  }
}

# How `abilities` names such a function.
foreign_use <- function(name) paste0("`", name, "()`")

# Refuses `fit` if the calling method was called by one of `functions` that cannot serve it.
check_caller <- function(fit, functions, steps = 1L) {
  caller <- foreign_caller(functions, parent.frame(), steps)
  if (!is.null(caller)) {
    check_can(fit, foreign_use(caller$name))
  }
}
