# Draw a graph that the core has laid out, in ancestreg/results/drawing/layout.py.

sign_colours <- c(raises = "#0072B2", lowers = "#D55E00", both = "#555555")
line_types <- c(solid = "solid", dashed = "42", link = "12")

layout_plot <- function(layout) {
  plot <- if (is.null(layout$cells)) layer_plot(layout) else size_matrix(layout)
  # A layout that version 0.2.0 saved has no words of its own.
  title <- if (is.null(layout$title)) "Direct effects" else layout$title
  plot +
    ggplot2::labs(title = title, caption = layout$caption) +
    ggplot2::theme(
      plot.title = ggplot2::element_text(size = 11, hjust = 0.5),
      plot.caption = ggplot2::element_text(size = 8, hjust = 0.5, colour = sign_colours[["both"]])
    )
}

edge_layers <- function(paths) {
  line <- if (is.null(paths$line)) rep("solid", nrow(paths)) else paths$line
  paths$type <- unname(line_types[line])
  look <- ggplot2::aes(group = .data$edge, colour = .data$kind, linewidth = 0.3 + 0.8 * .data$size)
  # The head apart, so that a dashed arrow has a whole one.
  last <- which(!duplicated(paths$edge, fromLast = TRUE) & line != "link")
  before <- paths[last, ]
  before[c("x", "y")] <- 0.98 * paths[last, c("x", "y")] + 0.02 * paths[last - 1, c("x", "y")]
  tip <- grid::arrow(angle = 22, length = grid::unit(2.2, "mm"), type = "closed")
  list(
    ggplot2::geom_path(utils::modifyList(look, ggplot2::aes(linetype = .data$type)), paths),
    if (length(last) > 0) ggplot2::geom_path(look, rbind(before, paths[last, ]), arrow = tip, linejoin = "mitre"),
    ggplot2::scale_colour_manual(values = sign_colours, guide = "none"),
    ggplot2::scale_linewidth_identity(),
    ggplot2::scale_linetype_identity()
  )
}

node_scale <- function(labels) vapply(strsplit(labels, "\n"), function(rows) 14 / max(14, nchar(rows)), 0)

layer_plot <- function(layout) {
  nodes <- layout$nodes
  labels <- layout$labels
  reach <- max(abs(c(nodes$x, as.numeric(layout$paths$x))), 1) + 0.6
  lowest <- min(nodes$y, as.numeric(layout$paths$y), 0)
  scale <- min(1, 3.6 / reach)
  node_size <- 3.2 * scale * node_scale(as.character(nodes$label))
  text <- ggplot2::aes(label = .data$label)
  ggplot2::ggplot(data.frame(x = 0, y = 0), ggplot2::aes(.data$x, .data$y)) +
    (if (nrow(layout$paths) > 0) edge_layers(layout$paths)) +
    (if (nrow(labels) > 0) label_layers(labels, size = 2.9 * scale, colour = unname(sign_colours[labels$kind]))) +
    (if (nrow(nodes) > 0) ggplot2::geom_label(text, nodes, size = node_size, fill = "#eaf1f8", lineheight = 0.85)) +
    ggplot2::coord_cartesian(c(-reach, reach), c(lowest - 0.5, 0.5), expand = FALSE, clip = "off") +
    bare_theme()
}

size_matrix <- function(layout) {
  series <- as.character(layout$series)
  at <- seq(1, length(series), by = ceiling(length(series) / 40))
  limits <- c(-0.5, length(series) - 0.5)
  ggplot2::ggplot(layout$cells, ggplot2::aes(.data$x, .data$y)) +
    ggplot2::geom_tile(ggplot2::aes(fill = pmin(pmax(.data$size, -1), 1)), width = 1, height = 1, colour = faint) +
    ggplot2::geom_text(ggplot2::aes(label = .data$label), size = 1.9, lineheight = 0.85) +
    ggplot2::scale_fill_gradient2(low = "#f0a060", high = "#6db3e0", limits = c(-1, 1), guide = "none") +
    ggplot2::scale_x_continuous("cause", at - 1, NULL, labels = series[at], guide = ggplot2::guide_axis(angle = 90)) +
    ggplot2::scale_y_reverse("effect", at - 1, NULL, labels = series[at]) +
    ggplot2::coord_cartesian(limits, rev(limits), expand = FALSE) +
    ggplot2::theme_bw(base_size = 9) +
    ggplot2::theme(axis.text = ggplot2::element_text(size = 6.5))
}
