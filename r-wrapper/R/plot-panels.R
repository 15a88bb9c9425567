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
plot_sizes <- function(x, kind = "lasting") sheet_plot(checked_discovery(x)$json, "plot_sizes", kind = kind)

#' @rdname plot_sizes
#' @export
plot_curves <- function(x) sheet_plot(checked_discovery(x)$json, "plot_curves")

#' @rdname plot_sizes
#' @export
plot_data <- function(x) sheet_plot(checked_discovery(x)$json, "plot_data")

#' What each input adds over time
#'
#' `contribution_paths()` splits each value of an outcome into the inputs' parts, the `"baseline"` and the `"noise"`.
#' `plot_contributions()` draws the outcome above each input's part. The totals are in the discovery's `contributions`.
#'
#' @param x The result of [discover()], with `inputs`.
#' @param data The data of that discovery.
#' @return A data frame of `time`, `series`, `source` and `value`; or a 'ggplot2' plot.
#' @examplesIf ancestreg_available()
#' furnace <- datasets$gas_furnace()
#' found <- discover(furnace, inputs = "InputGasRate")
#' head(contribution_paths(found, furnace))
#' plot_contributions(found, furnace)
#' @export
contribution_paths <- function(x, data) call_discovery(x, "contribution_paths", data = data_again(data))

#' @rdname contribution_paths
#' @export
plot_contributions <- function(x, data) {
  sheet_plot(checked_discovery(x)$json, "plot_contributions", data = data_again(data))
}

# Draws the sheet of panels that the core describes for a stored result, as in results/drawing/layout.py.
sheet_plot <- function(stored, name, ...) {
  sheet <- call_core("sheet", stored = stored, name = name, ...)
  panels <- sheet$panels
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
  is_band <- !is.na(points$lower) & !points$is_area
  area_key <- if (any(points$is_area)) list(alpha = 1, size = 4, linetype = 0) else list()
  band <- ggplot2::aes(ymin = .data$lower, ymax = .data$upper, fill = .data$key)
  colour <- ggplot2::aes(colour = .data$key)

  ggplot2::ggplot(points, ggplot2::aes(.data$x, .data$y, group = .data$line)) +
    ggplot2::geom_hline(ggplot2::aes(yintercept = .data$y), zeros, colour = "#8c8c8c", linewidth = 0.3) +
    ggplot2::geom_vline(ggplot2::aes(xintercept = .data$x), marks, colour = "#8c8c8c", linetype = "dotted") +
    ggplot2::geom_point(colour, points[is_dot, ], size = 0.9, alpha = 0.6, na.rm = TRUE) +
    ggplot2::geom_ribbon(band, points[is_band, ], alpha = 0.22, na.rm = TRUE, show.legend = FALSE) +
    ggplot2::geom_ribbon(band, points[points$is_area, ], na.rm = TRUE, show.legend = FALSE) +
    ggplot2::geom_line(colour, points[!is_dot & !points$is_area, ], na.rm = TRUE) +
    # This layer draws nothing, but gives the areas their keys.
    ggplot2::geom_point(colour, points[points$is_area, ], alpha = 0, shape = 15, na.rm = TRUE) +
    ggplot2::guides(colour = ggplot2::guide_legend(override.aes = area_key)) +
    ggplot2::scale_colour_manual(NULL, values = colours, breaks = labelled$key, labels = labelled$label) +
    ggplot2::scale_fill_manual(values = colours, guide = "none") +
    (if (first$axis == "steps") ggplot2::scale_x_continuous(breaks = whole_breaks)) +
    ggplot2::facet_wrap(ggplot2::vars(.data$panel), scales = "free", ncol = sheet$n_columns) +
    ggplot2::labs(x = shared_label(panels, "x_label"), y = shared_label(panels, "y_label")) +
    (if (nzchar(sheet$title)) ggplot2::ggtitle(sheet$title)) +
    ggplot2::theme_bw() +
    ggplot2::theme(strip.text = ggplot2::element_text(size = 8), legend.position = "bottom")
}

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
      key = paste(line$colour, line$label), line[c("colour", "label", "has_dots", "is_area")]
    )
  }, panel$lines, seq_along(panel$lines)))
}
