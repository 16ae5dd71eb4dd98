# Running `keel_chunked()`'s job on each chunk, under the user's `future::plan()`.

max_chunks_a_task <- 16L
max_pending_tasks <- 512L

# Folds the chunks' parts with `merge(total, part, job)`, in their own order. Only a few tasks are
# ever pending, so memory does not grow with the number of chunks.
fold_chunks <- function(chunks, job, merge) {
  runner <- task_runner(job)
  count <- length(chunks)
  size <- max(1L, min(max_chunks_a_task, count %/% (16 * runner$window), runner$most))
  bar <- cli::cli_progress_bar("Reading chunks", total = count)
  pending <- list()
  total <- NULL
  started <- 0L
  while (started < count && runner$needs_columns()) {
    started <- started + 1L
    label <- chunk_label(started, chunks)
    total <- in_chunk(label, {
      part <- job$part(runner$read(chunks[[started]]), job)
      merge(total, c(part, label = label), job)
    })
  }
  while (started < count || length(pending) > 0L) {
    waiting <- started == count || length(pending) >= runner$window
    if (!waiting && !(length(pending) > 0L && runner$done(pending[[1L]]$task))) {
      positions <- started + seq_len(min(size, count - started))
      labels <- vapply(positions, chunk_label, "", chunks = chunks)
      task <- runner$start(lapply(positions, function(i) chunks[[i]]))
      pending <- c(pending, list(list(task = task, labels = labels)))
      started <- started + length(positions)
      next
    }
    labels <- pending[[1L]]$labels
    parts <- in_chunk(format_list(labels, "or", most = Inf), runner$value(pending[[1L]]$task))
    pending <- pending[-1L]
    for (i in seq_along(parts)) {
      total <- in_chunk(labels[i], {
        if (inherits(parts[[i]], "error")) stop(parts[[i]])
        merge(total, c(parts[[i]], label = labels[i]), job)
      })
    }
    cli::cli_progress_update(length(parts), id = bar)
  }
  total
}

# How to `start` a task, ask whether it is `done`, and get its `value`. At most `window` tasks may
# be pending, and each takes at `most` so many chunks.
#
# A name in the formula may be both a column and an object in this session. The object should be
# sent to the workers only if there is no such column, which only a chunk can tell. So while the
# runner `needs_columns()`, it has a worker `read()` a chunk and hand it back whole.
task_runner <- function(job) {
  # `requireNamespace()` would swallow a time limit.
  installed <- or_else(isNamespace(loadNamespace("future")), error = function(error) FALSE)
  if (!installed || inherits(future::plan(), "sequential")) {
    return(list(
      start = function(elements) reduce_chunks(elements, job), needs_columns = function() FALSE,
      done = function(task) TRUE, value = identity, window = 1L, most = 1L
    ))
  }
  threads <- if (!is.null(getOption("keel.threads"))) thread_count()
  env <- environment(job$formula) %||% globalenv()
  computed <- computed_variables(job, env)
  reader <- find_globals(quote(.keel_read), list2env(list(.keel_read = job$read), NULL, baseenv()))
  reader$globals$.keel_read <- NULL
  needs <- find_globals(computed, env)
  in_doubt <- any(names(needs$globals) %in% all.vars(computed))

  read <- function(element) {
    data <- future::value(on_worker(job$read, list(element), reader, threads))
    if (!is.null(colnames(data))) {
      needs <<- find_globals(without_columns(computed, colnames(data)), env)
      in_doubt <<- FALSE
    }
    data
  }
  start <- function(elements) {
    # The formula's environment is not sent whole, as it may hold all the chunks.
    environment(job$formula) <- list2env(needs$globals, parent = globalenv())
    on_worker(reduce_chunks, list(elements, job), Map(c, reader, needs), threads)
  }
  list(
    start = start, needs_columns = function() in_doubt, read = read,
    done = future::resolved, value = future::value,
    window = min(2 * future::nbrOfWorkers(), max_pending_tasks), most = Inf
  )
}

# One call that holds all that the job computes from a chunk's columns.
computed_variables <- function(job, env) {
  variables <- attr(stats::terms(job$formula, allowDotAsName = TRUE), "variables")
  # A bare name is a column, unless it is a wrapper's `weights = NULL` or the like.
  wanted <- function(x) !is.name(x) || length(get0(as.character(x), env, ifnotfound = 1:2)) <= 1L
  others <- unname(c(job$extras, job$grouping$expressions))
  as.call(c(quote(list), Filter(wanted, c(as.list(variables)[-1L], others))))
}

# `call` with a constant in place of each of the `columns`. A function of the same name stays.
without_columns <- function(call, columns) {
  for (i in seq_along(call)) {
    if (is.call(call[[i]])) {
      call[[i]] <- without_columns(call[[i]], columns)
    } else if (i > 1L && is.name(call[[i]]) && as.character(call[[i]]) %in% columns) {
      call[[i]] <- "column"
    }
  }
  call
}

# The `globals` and `packages` that `expression` takes from this session.
find_globals <- function(expression, env) {
  found <- future::getGlobalsAndPackages(expression, env, maxSize = Inf)
  list(globals = c(list(), unclass(found$globals)), packages = found$packages)
}

# The future of `work` applied to the list `arguments`.
on_worker <- function(work, arguments, needs, threads) {
  task <- list(run = run_task, work = work, arguments = arguments, threads = threads)
  future::future(
    quote(.keel_task$run(.keel_task)),
    substitute = FALSE, envir = globalenv(), seed = NULL,
    globals = c(list(.keel_task = task), needs$globals[!duplicated(names(needs$globals))]),
    packages = unique(needs$packages)
  )
}

# A worker uses only the cores that the plan has left to it.
run_task <- function(task) {
  old <- options(keel.threads = min(task$threads, future::availableCores(), max_threads))
  on.exit(options(old))
  rlang::exec(task$work, !!!task$arguments)
}

# The part of each element, up to the first that fails, whose error takes its place.
reduce_chunks <- function(elements, job) {
  parts <- list()
  for (i in seq_along(elements)) {
    parts[[i]] <- on_chunk_error(job$part(job$read(elements[[i]]), job), identity)
    if (inherits(parts[[i]], "error")) {
      break
    }
  }
  parts
}

chunk_label <- function(i, chunks) {
  element <- chunks[[i]]
  name <- c(names(chunks)[i], if (rlang::is_string(element)) element)
  name <- name[!is.na(name) & nzchar(name)]
  paste0("chunk ", i, if (length(name) > 0L) paste0(" (", format_strings(name[1L]), ")"))
}

# As `or_else()`, but a chunk that does not fit in memory is at fault too.
on_chunk_error <- function(expression, handler) {
  tryCatch(on_failure(expression), error = function(error) {
    if (is_time_limit(error)) stop(error) else handler(error)
  })
}

# Names the chunk in an error, which keeps its own classes if it is keel's.
in_chunk <- function(label, expression) {
  on_chunk_error(expression, function(error) {
    kinds <- sub("^keel_error_", "", grep("^keel_error_", class(error), value = TRUE))
    if (inherits(error, "keel_error")) {
      error$call <- NULL
    }
    stop_keel(paste0("Could not use ", label, "."), class = c("chunk", kinds), parent = error)
  })
}
