# Changes to the session that last only as long as the calling function.

# Follows `simulate()`: with a `seed`, R's random state is set from it, and put
# back when the calling function ends. Returns what to record as the "seed".
use_seed <- function(seed, env = parent.frame()) {
  if (!exists(".Random.seed", globalenv(), inherits = FALSE)) {
    stats::runif(1L)
  }
  before <- get(".Random.seed", globalenv())
  if (is.null(seed)) {
    return(before)
  }
  set.seed(check_count(seed, min = -.Machine$integer.max))
  defer(function() assign(".Random.seed", before, globalenv()), env)
  structure(seed, kind = as.list(RNGkind()))
}

# Runs `undo` when the function whose environment is `env` ends.
defer <- function(undo, env) {
  do.call(on.exit, list(as.call(list(undo)), add = TRUE), envir = env)
}
