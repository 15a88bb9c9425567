ink <- "#1f4e79"
faint <- "#8c8c8c"
pale <- "#b9cde2"
graph_titles <- c(instantaneous = "Instantaneous effects", summary = "Effects at any lag")
edge_kinds <- c("significant", "follows from the other edges")
most_as_arrows <- 15
most_inferred <- 20

#' Plot graphs and studies
#'
#' A fit shows both graphs: as arrows from cause to effect for up to 15 series, and as matrices for more. A study shows
#' the power and the error rate against the number of rows.
#'
#' @param x A fit, a graph or a study.
#' @param alpha The level.
#' @param ... Not used.
#' @return A 'ggplot2' plot. It is drawn when it is printed.
#' @examplesIf ancestreg_available()
#' fit <- ancestor_regression(simulate(random_svar(seed = 3), 5000, seed = 1), lags = 1)
#' plot(fit)
#' plot(summary_graph(fit))
#' @export
plot.ancestreg_fit <- function(x, alpha = 0.05, ...) {
  plot_graphs(list(instantaneous_graph(x, alpha), summary_graph(x, alpha)))
}

#' @rdname plot.ancestreg_fit
#' @export
plot.ancestreg_graph <- function(x, ...) if (x$kind == "direct") layout_plot(x$layout) else plot_graphs(list(x))

#' @rdname plot.ancestreg_fit
#' @export
plot.ancestreg_study <- function(x, alpha = 0.05, ...) {
  table <- tidy(x, alpha)
  measures <- factor(1:2, labels = c("Power", sprintf("Family-wise error rate (level %g)", alpha)))
  long <- rbind(
    cbind(table, measure = measures[1], value = table$power), cbind(table, measure = measures[2], value = table$fwer)
  )
  ggplot2::ggplot(long, ggplot2::aes(.data$n, .data$value, colour = .data$method, shape = .data$graph)) +
    ggplot2::geom_hline(ggplot2::aes(yintercept = alpha), data.frame(measure = measures[2]), linetype = "dotted") +
    (if (length(unique(table$n)) > 1) ggplot2::geom_line(ggplot2::aes(linetype = .data$graph))) +
    ggplot2::geom_point() +
    ggplot2::scale_x_log10() +
    ggplot2::expand_limits(y = 0) +
    ggplot2::facet_wrap("measure", scales = "free_y") +
    ggplot2::labs(x = "Rows", y = NULL) +
    ggplot2::theme_bw()
}

plot_graphs <- function(graphs) {
  series <- graphs[[1]]$series
  as_arrows <- length(series) <= most_as_arrows
  parts <- lapply(graphs, shown_edges, as_arrows = as_arrows)
  panels <- vapply(parts, attr, "", "panel")
  edges <- do.call(rbind, parts)
  edges$panel <- factor(rep(panels, vapply(parts, nrow, 0L)), panels)
  edges$kind <- factor(edge_kinds[edges$inferred + 1], edge_kinds)
  if (!as_arrows) {
    return(matrix_plot(edges, series, graphs[[1]]$targets))
  }
  nodes <- do.call(rbind, lapply(panels, function(panel) circle_nodes(series, factor(panel, panels))))
  arrow_plot(nodes, edges, c("solid", "dashed")) +
    ggplot2::labs(caption = if (any(nzchar(edges$label))) "Numbers are adjusted p-values.")
}

shown_edges <- function(graph, as_arrows) {
  edges <- graph$edges
  panel <- sprintf("%s (level %g)", graph_titles[[graph$kind]], graph$requested_alpha)
  if (nrow(edges) == 0) {
    panel <- paste0(panel, if (isFALSE(graph$tested)) "\nnot tested" else "\nnone found")
  } else if (as_arrows && sum(edges$inferred) > most_inferred) {
    panel <- sprintf("%s\n%d that follow from these are not drawn", panel, sum(edges$inferred))
    edges <- edges[!edges$inferred, ]
  }
  labelled <- sum(!edges$inferred) <= 6 && length(graph$series) <= 6
  edges$label <- as.character(ifelse(labelled & !edges$inferred, p_text(edges$adjusted_p_value), ""))
  structure(edges, panel = panel)
}

p_text <- function(p) ifelse(p < 1e-300, "<1e-300", ifelse(p < 1e-3, sprintf("%.1e", p), sprintf("%.2g", p)))

# Broken only between words. What is still too long is cut in the middle, as names tend to differ at their ends.
short <- function(names, width, lines = 1) {
  vapply(names, USE.NAMES = FALSE, FUN.VALUE = "", function(name) {
    name <- gsub("[[:cntrl:]]", " ", name)
    rows <- ""
    for (word in regmatches(name, gregexpr("[^ _/-]+[ _/-]*|[ _/-]+", name))[[1]]) {
      last <- rows[length(rows)]
      is_full <- nzchar(last) && nchar(paste0(last, trimws(word))) > width && length(rows) < lines
      rows <- if (is_full) c(rows, word) else c(rows[-length(rows)], paste0(last, word))
    }
    rows <- trimws(rows)
    cut <- paste0(substr(rows, 1, width %/% 2 - 1), "..", substring(rows, nchar(rows) - (width - 1) %/% 2 + 1))
    paste(ifelse(nchar(rows) > width, cut, rows), collapse = "\n")
  })
}

# A word of up to 24 letters stays whole.
node_labels <- function(names) {
  longest_word <- vapply(strsplit(names, "[ _/-]"), function(words) max(nchar(words) + 1, 14), 0)
  unlist(Map(short, names, pmin(longest_word, 24), 2), use.names = FALSE)
}

circle_nodes <- function(series, panel) {
  count <- length(series)
  angle <- (if (count > 2) pi / 2 else pi) - 2 * pi * (seq_len(count) - 1) / count
  data.frame(panel = panel, name = series, label = node_labels(series), x = cos(angle), y = sin(angle))
}

# Points along each arrow, which stops short of its nodes and bends if it has a twin that points back.
arrow_paths <- function(nodes, edges) {
  place <- function(name) match(paste(edges$panel, name), paste(nodes$panel, nodes$name))
  from <- place(edges$cause)
  to <- place(edges$effect)
  bend <- 0.2 * (paste(from, to) %in% paste(to, from))
  edge <- rep(seq_len(nrow(edges)), each = 21)
  step <- rep(0:20, nrow(edges))
  dx <- (nodes$x[to] - nodes$x[from])[edge]
  dy <- (nodes$y[to] - nodes$y[from])[edge]
  margin <- 0.08 / sqrt(dx^2 + dy^2)
  share <- margin + (1 - 2 * margin) * step / 20
  across <- 2 * share * (1 - share) * bend[edge]
  data.frame(
    edges[edge, c("panel", "kind", "label")],
    edge = edge, step = step,
    x = nodes$x[from][edge] + share * dx + across * dy, y = nodes$y[from][edge] + share * dy - across * dx
  )
}

# Each label goes where its arrow has room for it. One that has none is left out.
placed_labels <- function(paths, nodes, room = c(0.7, 0.24)) {
  placed <- paths[0, ]
  for (edge in unique(paths$edge[nzchar(paths$label)])) {
    points <- paths[paths$edge == edge, ][1 + c(10, 8, 12, 6, 14, 4, 16), ]
    taken <- rbind(placed[placed$panel == points$panel[1], c("x", "y")], 1.2 * nodes[c("x", "y")])
    apart <- pmax(abs(outer(points$x, taken$x, "-")) / room[1], abs(outer(points$y, taken$y, "-")) / room[2])
    placed <- rbind(placed, utils::head(points[rowSums(apart < 1) == 0, ], 1))
  }
  placed
}

# Text on a white ground.
label_layers <- function(labels, size, colour = "black") {
  text <- ggplot2::aes(label = .data$label)
  padding <- grid::unit(0.1, "lines")
  list(
    ggplot2::geom_label(
      text, labels,
      size = size, lineheight = 0.85, colour = "white", fill = "white", label.padding = padding
    ),
    ggplot2::geom_text(text, labels, size = size, lineheight = 0.85, colour = colour)
  )
}

bare_theme <- function() {
  ggplot2::theme_void() +
    ggplot2::theme(
      legend.position = "bottom", strip.text = ggplot2::element_text(size = 11, margin = ggplot2::margin(4, 0, 4, 0)),
      plot.background = ggplot2::element_rect(fill = "white", colour = NA), plot.margin = ggplot2::margin(6, 6, 6, 6)
    )
}

# The names stand outside the circle, so that no arrow meets them at any size of the plot. Many stand like rays.
name_layer <- function(nodes, count) {
  place <- if (count <= 2) {
    ggplot2::aes(label = .data$label, y = -0.16, vjust = 1)
  } else if (count <= 6) {
    ggplot2::aes(
      1.09 * .data$x, 1.09 * .data$y,
      label = .data$label, hjust = (1 - .data$x) / 2, vjust = (1 - .data$y) / 2
    )
  } else {
    ggplot2::aes(
      1.1 * .data$x, 1.1 * .data$y,
      label = .data$label, hjust = as.numeric(.data$x < 0), angle = atan(.data$y / .data$x) * 180 / pi
    )
  }
  ggplot2::geom_text(place, nodes, size = if (count <= 6) 3.2 else 2.6, lineheight = 0.85)
}

arrow_plot <- function(nodes, edges, line_types) {
  paths <- arrow_paths(nodes, edges)
  count <- max(table(nodes$panel))
  longest <- min(max(nchar(nodes$name)), 14)
  reach <- if (count <= 2) 1.1 + 0.04 * longest else 1.15 + 0.075 * longest
  height <- if (count <= 2) c(-0.6, 0.35) else c(-1, 1) * (if (count <= 6) 1.45 else reach)
  kinds <- levels(edges$kind)
  look <- ggplot2::aes(group = .data$edge, colour = .data$kind, linetype = .data$kind)
  tip <- grid::arrow(angle = 20, length = grid::unit(2.5, "mm"), type = "closed")
  # From version 4.0 on, ggplot2 warns of a manual scale that has nothing to show.
  arrows <- if (nrow(edges) > 0) {
    list(
      ggplot2::geom_path(look, paths, arrow = tip),
      label_layers(placed_labels(paths, nodes), size = 2.8),
      ggplot2::scale_colour_manual(NULL, values = stats::setNames(c(ink, faint), kinds)),
      ggplot2::scale_linetype_manual(NULL, values = stats::setNames(line_types, kinds))
    )
  }
  ggplot2::ggplot(mapping = ggplot2::aes(.data$x, .data$y)) +
    arrows +
    ggplot2::geom_point(data = nodes, size = 3.5, shape = 21, colour = ink, fill = "#eaf1f8") +
    name_layer(nodes, count) +
    ggplot2::facet_wrap("panel", ncol = 2) +
    ggplot2::coord_fixed(xlim = c(-reach, reach), ylim = height, clip = "off") +
    bare_theme()
}

matrix_plot <- function(edges, series, targets) {
  thinned <- function(names) names[seq(1, length(names), by = ceiling(length(names) / 40))]
  frame <- data.frame(panel = factor(levels(edges$panel), levels(edges$panel)), cause = series[1], effect = targets[1])
  ggplot2::ggplot(edges, ggplot2::aes(.data$cause, .data$effect)) +
    ggplot2::geom_blank(data = frame) +
    ggplot2::geom_tile(ggplot2::aes(fill = .data$kind)) +
    (if (nrow(edges) > 0) ggplot2::scale_fill_manual(NULL, values = stats::setNames(c(ink, pale), edge_kinds))) +
    ggplot2::scale_x_discrete(
      limits = series, breaks = thinned(series), labels = short(thinned(series), 24),
      guide = ggplot2::guide_axis(angle = 90, check.overlap = TRUE)
    ) +
    ggplot2::scale_y_discrete(
      limits = rev(targets), breaks = thinned(targets), labels = short(thinned(targets), 24),
      guide = ggplot2::guide_axis(check.overlap = TRUE)
    ) +
    ggplot2::facet_wrap("panel") +
    ggplot2::theme_bw() +
    ggplot2::theme(legend.position = "bottom", axis.text = ggplot2::element_text(size = 6))
}
