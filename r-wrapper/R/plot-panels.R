#' The data, the sizes and the curves of a discovery
#'
#' `plot_data()` shows each wanted outcome over time, with what its inputs explain. `plot_sizes()` has a panel for each
#' driver, with its response over time. `plot_curves()` has one for each curved edge, with the effect over the range of
#' its cause and its partial residuals. Each draws at most twelve panels.
#'
#' @param x The result of [discover()].
#' @param kind `"lasting"` for the response to a lasting rise, or `"pulse"` for that to a rise of one time step.
#' @return A 'ggplot2' plot.
#' @examplesIf ancestreg_available()
#' found <- discover(datasets$gas_furnace(), inputs = "InputGasRate")
#' plot_data(found)
#' plot_sizes(found)
#' @export
plot_sizes <- function(x, kind = "lasting") discovery_plot(x, "size_panels", kind = kind)

#' @rdname plot_sizes
#' @export
plot_curves <- function(x) discovery_plot(x, "curve_panels")

#' @rdname plot_sizes
#' @export
plot_data <- function(x) discovery_plot(x, "data_panels")

discovery_plot <- function(x, panels, ...) {
  panel_plot(call_core("discovery_panels", text = checked_discovery(x)$json, which = panels, ...))
}

# Draws the panels that ancestreg/results/drawing/panels.py describes.
panel_plot <- function(panels) {
  first <- panels[[1]]
  titles <- panel_titles(panels)
  on_axis <- if (first$axis == "date") function(days) .POSIXct(days * 86400, tz = "UTC") else identity
  points <- do.call(rbind, Map(panel_points, panels, titles))
  points$x <- on_axis(points$x)
  marks <- lapply(panels, function(panel) as.numeric(panel$marks))
  marks <- data.frame(panel = rep(titles, lengths(marks)), x = on_axis(unlist(marks)))
  zeros <- data.frame(panel = titles[vapply(panels, `[[`, NA, "shows_zero")])
  zeros$y <- numeric(nrow(zeros))
  colours <- points$colour[!duplicated(points$key)]
  names(colours) <- unique(points$key)
  labelled <- points[nzchar(points$label) & !duplicated(points$key), ]
  is_dot <- points$has_dots | !points$line %in% points$line[duplicated(points$line)]
  band <- ggplot2::aes(ymin = .data$lower, ymax = .data$upper, fill = .data$key)
  colour <- ggplot2::aes(colour = .data$key)

  ggplot2::ggplot(points, ggplot2::aes(.data$x, .data$y, group = .data$line)) +
    ggplot2::geom_hline(ggplot2::aes(yintercept = .data$y), zeros, colour = "#8c8c8c", linewidth = 0.3) +
    ggplot2::geom_vline(ggplot2::aes(xintercept = .data$x), marks, colour = "#8c8c8c", linetype = "dotted") +
    ggplot2::geom_point(colour, points[is_dot, ], size = 0.6, alpha = 0.6, na.rm = TRUE, show.legend = FALSE) +
    ggplot2::geom_ribbon(band, points[!is.na(points$lower), ], alpha = 0.22, na.rm = TRUE, show.legend = FALSE) +
    ggplot2::geom_line(colour, points[!is_dot, ], na.rm = TRUE) +
    ggplot2::scale_colour_manual(NULL, values = colours, breaks = labelled$key, labels = labelled$label) +
    ggplot2::scale_fill_manual(values = colours, guide = "none") +
    (if (first$axis == "steps") ggplot2::scale_x_continuous(breaks = whole_breaks)) +
    ggplot2::facet_wrap(ggplot2::vars(.data$panel), scales = "free", ncol = panel_columns(panels)) +
    ggplot2::labs(x = shared_label(panels, "x_label"), y = shared_label(panels, "y_label")) +
    ggplot2::theme_bw() +
    ggplot2::theme(strip.text = ggplot2::element_text(size = 8), legend.position = "bottom")
}

panel_columns <- function(panels) if (panels[[1]]$is_wide) 1 else ceiling(sqrt(min(length(panels), 9)))

whole_breaks <- function(limits) unique(round(pretty(limits)))

shared_label <- function(panels, name) {
  labels <- unique(vapply(panels, `[[`, "", name))
  if (length(labels) == 1 && nzchar(labels)) labels
}

# ggplot2 has one title for each axis, so where the panels differ in it, it stands above each.
panel_titles <- function(panels) {
  differs <- c(is.null(shared_label(panels, "y_label")), is.null(shared_label(panels, "x_label")))
  titles <- vapply(panels, function(panel) {
    axes <- c(panel$y_label, panel$x_label)
    axes <- paste(axes[differs & nzchar(axes) & axes != panel$title], collapse = " against ")
    lines <- c(panel$title, strwrap(panel$note, if (panel$is_wide) 100 else 45), axes)
    paste(lines[nzchar(lines)], collapse = "\n")
  }, "")
  titles <- make.unique(titles, sep = " ")
  factor(titles, titles)
}

panel_points <- function(panel, title) {
  do.call(rbind, Map(function(line, number) {
    bounds <- lapply(list(lower = line$lower, upper = line$upper), function(end) if (is.null(end)) NA_real_ else end)
    data.frame(
      panel = title, line = paste(as.integer(title), number), x = line$x, y = line$y, bounds,
      key = paste(line$colour, line$label), line[c("colour", "label", "has_dots")]
    )
  }, panel$lines, seq_along(panel$lines)))
}
