# These read what was drawn from a PDF file, in points from its bottom left corner.

# A page of 7 by 5 inches with `across` by `across` figures: its `text`, its `strokes`, and the
# `frame` of the last figure. A box has columns for the left, right, bottom and top.
read_page <- function(code, across = 1) {
  file <- withr::local_tempfile()
  withr::with_pdf(file, width = 7, height = 5, compress = FALSE, useKerning = FALSE, {
    par(mfrow = c(across, across))
    code
    frame <- c(grconvertX(0:1, "npc", "device"), grconvertY(0:1, "npc", "device"))
  })
  lines <- iconv(readLines(file, warn = FALSE), "latin1", "UTF-8")
  list(text = page_text(lines), strokes = page_strokes(lines), frame = frame)
}

page_text <- function(lines) {
  pattern <- "/F([23]) 1 Tf (\\S+) (\\S+) \\S+ \\S+ (\\S+) (\\S+) Tm \\((.*)\\) Tj"
  fields <- data.frame(font = 0, level = 0, upright = 0, x = 0, y = 0, label = "")
  text <- strcapture(pattern, grep(pattern, lines, value = TRUE), fields)
  text$label <- gsub("\\", "", text$label, fixed = TRUE)
  text$size <- pmax(text$level, text$upright)
  withr::local_pdf(NULL)
  unit <- mapply(strwidth, text$label, font = text$font - 1, MoreArgs = list(units = "inches"))
  long <- 6 * unit * text$size
  tall <- 0.7 * text$size
  up <- text$upright > 0
  text$box <- unname(cbind(
    text$x - up * tall, text$x + (1 - up) * long, text$y, text$y + ifelse(up, long, tall)
  ))
  text
}

# Each straight piece of a line, with its colour.
page_strokes <- function(lines) {
  words <- unlist(strsplit(lines, " +"))
  at <- which(words %in% c("m", "l", "c"))
  x <- as.double(words[at - 2])
  y <- as.double(words[at - 1])
  set <- which(words == "SCN")
  colours <- paste(words[set - 3], words[set - 2], words[set - 1])
  to <- which(words[at] == "l")
  data.frame(
    x0 = x[to - 1], y0 = y[to - 1], x1 = x[to], y1 = y[to],
    colour = c(NA, colours)[1 + findInterval(at[to], set)]
  )
}

meets <- function(a, b) {
  outer(a[, 1], b[, 2], "<") & outer(a[, 2], b[, 1], ">") &
    outer(a[, 3], b[, 4], "<") & outer(a[, 4], b[, 3], ">")
}

in_frame <- function(page) {
  page$text[meets(page$text$box, t(page$frame)), ]
}

# The labels in the frame that a line passes through.
struck <- function(page) {
  along <- function(from, to) c(from + outer(to - from, 0:200 / 200))
  x <- along(page$strokes$x0, page$strokes$x1)
  y <- along(page$strokes$y0, page$strokes$y1)
  text <- in_frame(page)
  text$label[rowSums(meets(text$box, cbind(x, x, y, y))) > 0]
}

towns <- withr::with_seed(1, {
  places <- c(
    "Northridge", "Northridge_Heights", "Bloomington_Heights", "Iowa_DOT_and_Rail_Road",
    paste0("South_and_West_of_", month.name)
  )
  data <- data.frame(Neighborhood = factor(rep(places, c(40, 35, 30, rep(6, 13)))))
  data$area <- rnorm(nrow(data))
  data$area_above_the_ground <- data$area + 1e-6 * rnorm(nrow(data))
  transform(data, price = area + 2 * (Neighborhood %in% places[1:4]) + rnorm(nrow(data)))
})
fit <- keel(price ~ Neighborhood + area, towns)
path <- shrinkage_path(fit)
tied <- collinearity(keel(price ~ ., towns))
clusters <- cluster_influence(keel(price ~ area, towns), towns$Neighborhood)
chicks <- lm(weight ~ Time * Diet, ChickWeight)
fragile <- fragility(chicks, "Time:Diet3", "significance", cluster = ~Chick, search = "heuristic")
blend <- keel(y ~ scheffe(x1, x2, x3, x4, order = "quadratic"), lubricant, "ols")

test_that("no text covers other text or leaves its figure, on a whole page or a quarter", {
  plots <- alist(
    plot(path, 1), plot(path, 2), plot(path, 3), plot(path, 4), plot(tied, 1), plot(tied, 2),
    plot(clusters, 1), plot(clusters, 2), plot(fragile), plot(fit, 5), plot_trace(blend),
    plot(local_influence(fit), "curvature")
  )
  for (code in plots) {
    for (across in 1:2) {
      text <- read_page(eval(code), across)$text
      box <- text$box
      which <- paste(deparse(code), across)
      expect_identical(text$label[rowSums(meets(box, box)) > 1], character(), info = which)
      out <- box[, 1] < 0 | box[, 2] > 504 / across | box[, 3] < 360 - 360 / across | box[, 4] > 360
      expect_identical(text$label[out], character(), info = which)
      expect_gte(min(text$size), 5)
    }
  }
})

test_that("each of a path's labels has its own colour, and a leader from its own curve", {
  for (across in 1:2) {
    page <- read_page(across = across, {
      starts <- unlist(plot(path, "trace")$trace[1, ])
      heights <- grconvertY(starts[-1], "user", "device")
      edge <- grconvertX(starts[1], "user", "device")
    })
    text <- in_frame(page)
    leaders <- page$strokes[abs(page$strokes$x0 - edge) < 0.01 & page$strokes$x1 < edge - 5, ]
    expect_gte(nrow(text), 6)
    expect_identical(anyDuplicated(text$label), 0L)
    expect_length(unique(leaders$colour), nrow(text))
    expect_true(all(text$box[, 1] > page$frame[1] & text$box[, 3] > page$frame[3]))
    expect_true(all(leaders$y1 > text$box[, 3] & leaders$y1 < text$box[, 4]))
    own <- names(starts)[-1][vapply(leaders$y0, function(y) which.min(abs(heights - y)), 1L)]
    patterns <- paste0("^", gsub("...", ".+", text$label, fixed = TRUE), "$")
    expect_true(all(mapply(grepl, patterns, own)))
    expect_identical(struck(page), character())
  }
})

test_that("keys stand above the frame, and say in words what is drawn", {
  above <- function(code) {
    page <- read_page(code)
    page$text$label[page$text$box[, 3] > page$frame[4]]
  }
  expect_setequal(
    above(plot(path, "mse")), c("Plug-in MSE", "squared bias", "variance", "MSE", "least squares")
  )
  expect_true("ruled out by the guard" %in% above(plot(path, "criterion")))
  expect_true("Expected squared error" %in% read_page(plot(path, "criterion"))$text$label)
  expect_true(all(c("proportion 0.1", "0.5", "1") %in% above(plot(tied, "proportions"))))
  words <- c("No deletion moves it further", "Threshold of significance")
  expect_true(all(words %in% above(plot(fragile))))
  keys <- function(code) grep("Design", read_page(code)$text$label, value = TRUE)
  expect_length(keys(plot_ternary(blend, at = c(x4 = 0.15))), 2)
  three <- keel(y ~ scheffe(a, b, c), blend_data(), "ols")
  expect_identical(keys(plot_ternary(three)), "Design point")
})

test_that("no line strikes through the label of a deleted cluster", {
  for (across in 1:2) {
    page <- read_page(plot(fragile), across)
    expect_setequal(in_frame(page)$label, fragile$cases[[1]][1:5])
    expect_identical(struck(page), character())
  }
})

test_that("flagged clusters are named, or counted if they are many", {
  flagged <- row.names(clusters)[clusters$flagged]
  expect_gt(length(flagged), 1)
  for (which in 1:2) {
    expect_true(all(flagged %in% in_frame(read_page(plot(clusters, which, id_n = 1)))$label))
    expect_identical(nrow(in_frame(read_page(plot(clusters, which, id_n = 0)))), 0L)
  }
  problem <- random_problem(1, n = 600, p = 2)
  many <- cluster_influence(keel_fit(problem$x, problem$y), rep(1:300, 2))
  count <- paste("of", sum(many$flagged), "named")
  expect_match(read_page(plot(many))$text$label, count, all = FALSE)
})

test_that("a small panel of collinearity says what it leaves out, and returns it", {
  problem <- random_problem(1, n = 100, p = 40)
  problem$x[, 40] <- problem$x[, 39] + 1e-3 * problem$x[, 40]
  found <- collinearity(keel_fit(problem$x, problem$y))
  labels <- read_page(small <- plot(found), 2)$text$label
  expect_identical(small, drawn(plot(found)))
  expect_match(labels, "^1?[0-9] largest of 40$", all = FALSE)
  expect_identical(colnames(proportions_panel(found, 3, 2)$table), names(found$vif)[39:40])
})

test_that("the user's title and margins are respected", {
  text <- read_page(plot(fragile, main = "Mine", cex.main = 2))$text
  expect_identical(text$size[text$label == "Mine"], 24)
  expect_false("Time:Diet3" %in% c(text$label, read_page(plot(fragile, ann = FALSE))$text$label))
  page <- read_page({
    par(mar = c(4, 4, 1, 1))
    plot(fragile)
    expect_identical(par("mar"), c(4, 4, 1, 1))
  })
  expect_lt(max(page$text$box[, 4]), 360)
})

test_that("a ggplot has the same leaders, names and keys", {
  skip_if_not_installed("ggplot2", "3.4.0")
  withr::local_pdf(NULL)
  marks <- function(plot, geom) Find(function(layer) inherits(layer$geom, geom), plot$layers)$data
  trace <- ggplot2::autoplot(path, "trace")
  text <- marks(trace, "GeomText")
  leaders <- marks(trace, "GeomSegment")
  leaders <- leaders[match(text$colour, leaders$colour), ]
  expect_close(leaders$y, unlist(plot(path, "trace")$trace[1, text$label]))
  expect_close(leaders$yend, text$y)
  named <- marks(ggplot2::autoplot(clusters, id_n = 1), "GeomText")$label
  expect_true(all(row.names(clusters)[clusters$flagged] %in% named))
  built <- ggplot2::ggplot_build(ggplot2::autoplot(tied, "proportions"))
  expect_identical(anyDuplicated(built$layout$panel_params[[1]]$x$get_labels()), 0L)
  expect_true("proportion 0.1" %in% built$plot$scales$get_scales("alpha")$get_labels())
})
