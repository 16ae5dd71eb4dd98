# Names that are too long for a plot.

# Cuts `labels` to `most` characters, with dots at the cut. Those that differed still do: one that
# cannot be told apart when it is cut stays whole.
shorten_labels <- function(labels, most) {
  is_shared <- function(x) x %in% x[!duplicated(labels)][duplicated(x[!duplicated(labels)])]
  size <- nchar(labels)
  long <- which(size > most)
  # Names that start alike, as a factor's columns do, keep their ends.
  head <- ifelse(is_shared(substr(labels, 1L, 6L)), max(3L, most %/% 6L), most - 3L)
  cut <- paste0(substr(labels, 1L, head), "...", substring(labels, size - most + head + 4L))
  short <- replace(labels, long, cut[long])
  for (alike in split(long, ifelse(is_shared(short), short, NA)[long])) {
    differs <- function(i) length(unique(substr(labels[alike], i, i))) > 1L
    from <- max(4L, Position(differs, seq_len(max(size[alike])), nomatch = 1L) - (most - 9L) %/% 2L)
    middle <- substr(labels[alike], from, from + most - 10L)
    short[alike] <- paste0(substr(labels[alike], 1L, 3L), "...", middle, "...")
  }
  ifelse(is_shared(short), labels, short)
}

# The `shown` labels, cut no more than they must be to fit in `inches`. `measure` gives widths.
fit_labels <- function(labels, inches, measure, shown = seq_along(labels)) {
  labels <- replace(as.character(labels), is.na(labels), "NA")
  short <- labels
  most <- min(100L, max(0L, nchar(labels[shown])))
  while (most > 10L && max(measure(short[shown])) > inches) {
    most <- most - 1L
    short <- shorten_labels(labels, most)
  }
  short[shown]
}

# A `measure` for the open device.
text_inches <- function(labels, size = label_size) {
  graphics::strwidth(labels, "inches", cex = size)
}
