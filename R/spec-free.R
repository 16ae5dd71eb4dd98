# What is not shrunk, and what is shrunk more or less than the rest.

check_free <- function(free) {
  formula <- inherits(free, "formula") && length(free) == 2L
  columns <- (is.character(free) || is.numeric(free)) && !is.object(free) && !anyNA(free)
  if (!is.null(free) && !formula && !columns) {
    stop_keel(
      "`free` must be a one-sided formula of the model's terms, or columns' names or positions.",
      if (inherits(free, "formula")) "It has a left side." else describe(free),
      "For example, `free = ~ treatment + region`."
    )
  }
  free
}

check_penalty_factor <- function(given) {
  if (!is.numeric(given) || !all(is.finite(given)) || any(given < 0)) {
    stop_keel(
      "`penalty_factor` must hold finite numbers, zero or more.", describe(given),
      "For example, `penalty_factor = c(dose = 0.1, region = 2)`."
    )
  }
  stats::setNames(as.double(plain_column(given)), names(given))
}

# Replaces `free` and `penalty_factor` by what the core reads: the `penalties`, one for each of the
# `columns` and zero for a free one, and a mixture's `constant` if that is free. `free` becomes the
# names to print.
bind_penalties <- function(spec, columns, frame = NULL) {
  given <- spec$control$penalty_factor
  if (is.null(spec$free) && is.null(given)) {
    return(spec)
  }
  terms <- attr(frame, "terms")
  penalties <- column_penalties(given, columns, terms)
  penalties[free_columns(spec$free, columns, terms)] <- 0
  spec$constant <- free_constant(spec, columns, frame)
  spec$penalties <- penalties
  spec["free"] <- list(c(
    if (!is.null(spec$constant)) "the mixture's constant",
    name_columns(penalties == 0, columns, terms)
  ))
  spec
}

column_penalties <- function(given, columns, terms) {
  penalties <- rep(1, length(columns$labels))
  if (length(given) == length(penalties) && is.null(names(given))) {
    return(as.double(given))
  }
  if (length(given) > 0L && !rlang::is_dictionaryish(given)) {
    stop_keel(
      "`penalty_factor` must name each term or coefficient once, or have a value for each slope.",
      paste0("It has ", length(given), " values for ", length(penalties), " slopes.")
    )
  }
  found <- find_columns(names(given), columns, terms, "penalty_factor")
  # A value that is given for one coefficient overrides that given for its whole term.
  for (i in order(-lengths(found))) {
    penalties[found[[i]]] <- given[[i]]
  }
  penalties
}

free_columns <- function(free, columns, terms) {
  width <- length(columns$labels)
  if (is.numeric(free) && !all(free %in% seq_len(width))) {
    stop_keel(
      paste0("`free` must hold columns' positions, from 1 to ", width, "."),
      paste0("It has ", format_list(setdiff(free, seq_len(width)), most = 3L), ".")
    )
  }
  if (is.numeric(free)) {
    return(free)
  }
  unlist(find_columns(free_names(free, terms, columns), columns, terms, "free"))
}

# The names in `free`. A dot stands for all of the model's terms.
free_names <- function(free, terms, columns = NULL) {
  if (!inherits(free, "formula")) {
    return(if (is.character(free)) setdiff(free, "(Intercept)"))
  }
  explain_failure({
    if ("." %in% all.vars(free)) {
      labels <- attr(terms, "term.labels") %||% encodeString(columns$labels, quote = "`")
      free <- stats::update(stats::reformulate(c("1", labels)), free)
    }
    attr(stats::terms(free), "term.labels")
  }, "`free` must be a valid model formula.")
}

# For each of `names`, the columns of the term or the coefficient that it names.
find_columns <- function(names, columns, terms, argument) {
  term <- match_terms(names, attr(terms, "term.labels"))
  column <- match_terms(names, columns$labels)
  unknown <- is.na(term) & is.na(column)
  if (any(unknown)) {
    known <- attr(terms, "term.labels") %||% columns$labels
    stop_keel(
      paste0(
        "`", argument, "` must name terms or coefficients of the model, other than the intercept."
      ),
      paste0("The model has no ", format_names(names[unknown], "or"), "."),
      if (length(known) > 0L) paste0("It has ", format_names(known), ".")
    )
  }
  Map(function(term, column) {
    which(if (is.na(term)) columns$labels == columns$labels[column] else columns$assign == term)
  }, term, column)
}

# Whether each of the model's terms is free by name.
free_terms <- function(spec, frame) {
  terms <- attr(frame, "terms")
  given <- spec$control$penalty_factor
  labels <- attr(terms, "term.labels")
  names <- c(free_names(spec$free, terms), names(given)[given == 0])
  seq_along(labels) %in% match_terms(names, labels)
}

# The `chosen` columns, by their term's name where they make up all of it.
name_columns <- function(chosen, columns, terms) {
  whole <- if (!is.null(terms)) !columns$assign %in% columns$assign[!chosen] else FALSE
  names <- replace(
    columns$labels, whole, as.character(attr(terms, "term.labels")[columns$assign[whole]])
  )
  unique(names[chosen])
}

# The coefficients with which a mixture's columns sum to one in every row, if `free` asks for that
# constant to be left unshrunk.
free_constant <- function(spec, columns, frame) {
  free <- spec$free
  if (!inherits(free, "formula")) {
    return(NULL)
  }
  asked <- stats::terms(free, allowDotAsName = TRUE)
  constant <- if (spec$intercept == "none" && attr(asked, "intercept") == 1L) {
    mixture_constant(frame, columns)
  }
  alone <- attr(asked, "intercept") == 1L && length(all.vars(free)) == 0L
  if (alone && is.null(constant) && spec$intercept %in% c("none", "shrunk")) {
    stop_keel(
      "`free = ~ 1` frees the constant that a mixture holds.",
      if (spec$intercept == "none") "This model has none." else "This model's intercept is shrunk.",
      "Write a mixture with `scheffe()`. An intercept is free unless `shrink_intercept = TRUE`."
    )
  }
  constant
}

# Under `contrasts = "one_hot"`, a free term keeps its contrasts, which compare each level with the
# reference. The reference's own effect then lies in the term's margin, so that must be free too.
warn_if_reference_matters <- function(spec, design) {
  if (!isTRUE(design$one_hot) || is.null(spec$penalties) || is_unshrunk(spec)) {
    return(invisible())
  }
  coding <- suppressWarnings(term_coding(design$terms, design$frame), classes = "keel_warning")
  factors <- !vapply(unclass(design$frame)[seq_len(nrow(coding))], is_quantity, NA)
  assign <- design$columns$assign
  free <- coding[, setdiff(assign, assign[spec$penalties[seq_along(assign)] > 0]), drop = FALSE]
  # Beside centred columns the intercept is the mean, which is the same for any reference.
  centred <- spec$intercept != "none" && (spec$intercept != "shrunk" || spec$scale != "none")
  constant <- centred || !is.null(spec$constant) ||
    any(colSums(free != 2L * factors * (free > 0L)) == 0L)
  has_free_margin <- function(variable, term) {
    margin <- replace(free[, term] > 0L, variable, FALSE)
    if (any(margin)) any(colSums((free > 0L) != margin) == 0L) else constant
  }
  coded <- which(free == 1L & factors, arr.ind = TRUE)
  tied <- coded[!as.logical(Map(has_free_margin, coded[, 1L], coded[, 2L])), , drop = FALSE]
  if (nrow(tied) > 0L) {
    warn_keel(
      paste0(
        "This fit depends on the reference level of ",
        format_names(unique(rownames(free)[tied[, 1L]])), ", in spite of `contrasts = \"one_hot\"`."
      ),
      paste0(
        format_names(colnames(free)[tied[1L, 2L]]),
        " is free, but the term that holds the reference level's part of it is shrunk."
      ),
      "Free the terms that it contains too, and the constant; or shrink them all.",
      class = "reference_level"
    )
  }
}
