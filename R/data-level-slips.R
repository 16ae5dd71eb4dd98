# One level in two spellings. A model would give each its own coefficient, and say nothing.

# `levels` is a named list, with the levels of some of the frame's variables.
warn_if_level_slips <- function(levels) {
  for (name in names(levels)) {
    groups <- alike_levels(levels[[name]])
    if (length(groups) > 0L) {
      shown <- vapply(utils::head(groups, 4L), function(group) format_spellings(group, "and"), "")
      more <- if (length(groups) > 4L) paste(length(groups) - 4L, "more such sets")
      warn_keel(
        paste0(
          format_names(name), " has levels that differ only in case, spacing, end punctuation ",
          "or Unicode form."
        ),
        paste0("They are ", paste(c(shown, more), collapse = "; "), "."),
        "Each is fitted as a level of its own. If they mean the same, give them one spelling.",
        class = "level_slip"
      )
    }
  }
}

# A list of the sets of levels that look like one.
alike_levels <- function(levels) {
  levels <- levels[!is.na(levels)]
  keys <- tidy_text(levels)
  cased <- grepl("[^ -@[-~]", keys, perl = TRUE, useBytes = TRUE)
  folded <- replace(keys, cased, tolower(keys[cased]))
  if (anyDuplicated(folded) == 0L) {
    return(list())
  }
  keys <- ifelse(case_has_meaning(keys, folded), keys, folded)
  alike <- keys %in% keys[duplicated(keys)]
  unname(split(levels[alike], match(keys[alike], keys)))
}

# For a level that a fit lacks, a sentence on the one of its `levels` that may be meant.
suggest_level <- function(unseen, levels) {
  unseen <- utils::head(unseen, 8L)
  levels <- levels[!is.na(levels)]
  meant <- match(tolower(tidy_text(unseen)), tolower(tidy_text(levels)))
  first <- which(!is.na(meant))[1L]
  if (!is.na(first)) {
    paste0(
      "Did you mean ", format_spellings(levels[meant[first]]), "? ",
      format_spellings(unseen[first]),
      " differs from it only in case, spacing, end punctuation or Unicode form."
    )
  }
}

# For each level, whether upper and lower case may mean different things. They do in genotypes, such
# as "Aa" and "AAbb", and in codes that draw on both alphabets.
case_has_meaning <- function(keys, folded) {
  has <- function(pattern, x) grepl(pattern, x, perl = TRUE)
  single <- unique(keys[has("^[A-Za-z]$", keys)])
  alphabets <- sum(duplicated(tolower(single))) >= 5L
  codes <- length(keys) > 20L && mean(has("^(?!.*[a-z]{5}).*[a-z][0-9]*[A-Z]", keys)) > 0.2
  codes | (alphabets & keys %in% single) | has("^(([a-z])/?\\2[/_.:-]?)+$", folded)
}

# `x` in one Unicode form, without its spaces and the punctuation that may end a word. Signs, primes
# and brackets stay, and so does a space between digits.
tidy_text <- function(x) {
  untidy <- which(grepl("[^A-Za-z0-9]", x, perl = TRUE, useBytes = TRUE))
  if (length(untidy) == 0L) {
    return(x)
  }
  text <- x[untidy]
  wide <- grepl("[^ -~]", text, perl = TRUE, useBytes = TRUE)
  if (any(wide)) {
    text[wide] <- decompose_text(text[wide])
  }
  text <- gsub("(?<![0-9]) +| +(?![0-9])", "", gsub(" +", " ", text, perl = TRUE), perl = TRUE)
  text <- sub("(?<=[^.,;:!?_])[.,;:!?_]+$", "", text, perl = TRUE)
  replace(x, untidy, sub("^(['\"])(.+)\\1$", "\\2", text, perl = TRUE))
}

as_utf8 <- function(x) {
  # Text that is read in the C locale has no declared encoding.
  Encoding(x[Encoding(x) == "unknown" & validUTF8(x)]) <- "UTF-8"
  iconv(enc2utf8(x), "UTF-8", "UTF-8", sub = "byte")
}

# Unicode's decomposed form, with one kind of space, dash and quote, and no invisible characters.
# The table is from data-raw/unicode.R.
decompose_text <- function(x) {
  codes <- lapply(as_utf8(x), utf8ToInt)
  owner <- rep(seq_along(x), lengths(codes))
  codes <- unlist(codes)
  distinct <- unique(codes)
  parts <- as.list(distinct)
  row <- match(distinct, unicode$from)
  parts[!is.na(row)] <- unicode$to[row[!is.na(row)]]
  syllables <- distinct >= 0xAC00 & distinct <= 0xD7A3
  parts[syllables] <- lapply(distinct[syllables] - 0xAC00, function(i) {
    c(0x1100 + i %/% 588, 0x1161 + i %% 588 %/% 28, if (i %% 28 > 0) 0x11A7 + i %% 28)
  })
  parts <- parts[match(codes, distinct)]
  owner <- rep(owner, lengths(parts))
  codes <- as.integer(unlist(parts))
  # The marks on one letter have a standard order.
  class <- c(0L, unicode$class)[match(codes, unicode$marks, 0L) + 1L]
  sorted <- order(owner, cumsum(class == 0L), class)
  owner <- structure(owner, levels = as.character(seq_along(x)), class = "factor")
  vapply(split(codes[sorted], owner), intToUtf8, "", USE.NAMES = FALSE)
}

# Strings in quotes, with the characters that cannot be seen on their own spelt out.
format_spellings <- function(x, last = "or") {
  spell <- function(text) {
    codes <- utf8ToInt(text)
    shown <- intToUtf8(codes, multiple = TRUE)
    hidden <- codes > 127L & grepl("[\\p{M}\\p{Z}\\p{C}]", shown, perl = TRUE)
    shown <- encodeString(shown)
    shown[hidden] <- sprintf("\\u%04x", codes[hidden])
    paste0("\"", paste(shown, collapse = ""), "\"")
  }
  format_list(vapply(as_utf8(x), spell, "", USE.NAMES = FALSE), last)
}
