#' The paper's figures
#'
#' `paper_figure()` draws one of the figures of Schultheiss, Ulmer and Buehlmann (2025), and `figure_data()` gives the
#' table behind it. The caption states how many models were run.
#'
#' @param name `"target"`, `"network"`, `"hidden"`, `"large"`, `"large_hidden"` or `"real_data"`.
#' @param full The paper's size, 1000 models and up to a million rows, in place of a quick one. It takes minutes for six
#'   series and hours for 50.
#' @param dairy A file of the butter and cheddar prices, which adds their panel to `"real_data"`.
#' @param seed,n_jobs,checkpoint,progress As in [study()].
#' @param runs At most this many models are run at each size, for a quick look.
#' @param data A table from `figure_data()`. With it, nothing is run.
#' @return A 'ggplot2' plot, whose `data` is the table; or the table, as a data frame.
#' @examplesIf ancestreg_available()
#' figure <- paper_figure("real_data")
#' figure
#' figure$data
#' @export
paper_figure <- function(name, full = FALSE, dairy = NULL, seed = 0, n_jobs = NULL, checkpoint = NULL, progress = TRUE,
                         data = NULL, runs = NULL) {
  if (is.null(data)) {
    data <- figure_data(name, full, dairy, seed, n_jobs, checkpoint, progress, runs)
  }
  words <- call_core("figure_words", name = name, data = data)
  figure <- switch(name, real_data = real_data_figure(data), target = target_figure(data), network_figure(data))
  figure$data <- data
  figure +
    ggplot2::labs(title = words[[1]], caption = words[[2]]) +
    ggplot2::theme(plot.caption = ggplot2::element_text(hjust = 0, size = 8), plot.caption.position = "plot")
}

#' @rdname paper_figure
#' @export
figure_data <- function(name, full = FALSE, dairy = NULL, seed = 0, n_jobs = NULL, checkpoint = NULL, progress = TRUE,
                        runs = NULL) {
  call_core(
    "figure_data",
    name = name, full = full, dairy = path_for_core(dairy), seed = seed, n_jobs = n_jobs,
    checkpoint = path_for_core(checkpoint), progress = progress, runs = runs
  )
}

# Okabe and Ito's colours, which colour-blind readers can tell apart.
size_colours <- c(
  "100" = "#000000", "1,000" = "#D55E00", "10,000" = "#009E73", "100,000" = "#0072B2", "1,000,000" = "#CC79A7"
)
mark_shapes <- c("Ancestor regression at 0.05" = 3, "LiNGAM" = 17)
kind_shapes <- c(
  "Instantaneous ancestor" = 1, "Lagged ancestor" = 2, "Lagged, instantaneous step first" = 0, "No ancestor" = 4
)
pair_kinds <- c("instantaneous", "lagged_direct", "lagged_via_instantaneous", "non_ancestor")

curve_layers <- function(curves, shapes) {
  curves$size <- factor(formatC(curves$n, format = "d", big.mark = ","), names(size_colours))
  curves$mark <- names(mark_shapes)[(curves$method == "lingam") + 1]
  place <- ggplot2::aes(.data$fwer, .data$power, colour = .data$size, shape = .data$mark)
  list(
    ggplot2::geom_vline(ggplot2::aes(xintercept = 0.05), unique(curves["facet"]), linetype = "dotted"),
    ggplot2::geom_path(place[c("x", "y", "colour")], curves[curves$method != "lingam", ]),
    ggplot2::geom_point(place, curves[abs(curves$alpha - 0.05) < 1e-9, ], size = 2.2, stroke = 0.9),
    ggplot2::geom_blank(ggplot2::aes(0, .data$y), merge(unique(curves["facet"]), data.frame(y = 0:1))),
    ggplot2::scale_colour_manual("T", values = size_colours),
    ggplot2::scale_shape_manual(NULL, values = shapes, breaks = names(shapes)),
    ggplot2::guides(colour = ggplot2::guide_legend(order = 1, override.aes = list(shape = NA))),
    ggplot2::theme_bw()
  )
}

network_figure <- function(data) {
  titles <- sprintf("%s, d = %d", graph_titles[data$graph], data$d)
  data$facet <- factor(titles, unique(titles[order(data$d, data$graph)]))
  ggplot2::ggplot() +
    curve_layers(data, mark_shapes) +
    ggplot2::facet_wrap("facet", ncol = 2, scales = "free_x") +
    ggplot2::labs(x = "Family-wise error rate (dotted: 0.05)", y = "Share of ancestors found")
}

# One ggplot has one scale for each axis, but the left panel is logarithmic. Its values are logarithms moved beyond
# this offset, by which the breaks and labels tell the panels apart.
log_offset <- 10

on_log_axis <- function(values) log_offset + log10(values)

mixed_breaks <- function(multiples) {
  function(limits) if (limits[1] > 2) on_log_axis(sort(outer(multiples, 10^(-1:7)))) else pretty(limits)
}

mixed_labels <- function(breaks) {
  values <- ifelse(breaks > 2, 10^(breaks - log_offset), breaks)
  trimws(formatC(signif(values, 6), format = "fg", big.mark = ","))
}

target_figure <- function(data) {
  titles <- c(
    "Mean absolute z-value\nagainst the rows T", "Share of ancestors found\nagainst the family-wise error rate"
  )
  data$facet <- factor(titles[(data$panel == "curve") + 1], titles)
  points <- data[data$panel == "z", ]
  points$kind <- names(kind_shapes)[match(points$kind, pair_kinds)]
  anchor <- points[points$n == min(1e5, max(points$n)), ]
  points$growth <- anchor$mean_abs_z[match(points$kind, anchor$kind)] * sqrt(points$n / anchor$n[1])
  lines <- points[points$kind != "No ancestor" & points$growth > 0.3, ]
  null_mean <- ggplot2::aes(yintercept = on_log_axis(sqrt(2 / pi)))
  ggplot2::ggplot() +
    ggplot2::geom_hline(null_mean, points[1, ], linetype = "dotted") +
    ggplot2::geom_line(
      ggplot2::aes(on_log_axis(.data$n), on_log_axis(.data$growth), group = .data$kind), lines,
      linetype = "dashed", colour = faint
    ) +
    ggplot2::geom_point(
      ggplot2::aes(on_log_axis(.data$n), on_log_axis(.data$mean_abs_z), shape = .data$kind), points,
      size = 2.2
    ) +
    curve_layers(data[data$panel == "curve", ], c(kind_shapes, mark_shapes)) +
    ggplot2::scale_x_continuous(
      breaks = mixed_breaks(1), labels = mixed_labels, minor_breaks = NULL, expand = c(0.08, 0)
    ) +
    ggplot2::scale_y_continuous(breaks = mixed_breaks(c(1, 3)), labels = mixed_labels, minor_breaks = NULL) +
    ggplot2::facet_wrap("facet", scales = "free") +
    ggplot2::labs(
      x = NULL, y = NULL,
      subtitle = "Dashed: growth as the root of T. Dotted: the mean without an effect, and the error rate 0.05."
    )
}

real_data_figure <- function(data) {
  titles <- paste0(data$dataset, ": ", tolower(graph_titles[data$graph]))
  data$panel <- factor(titles, unique(titles))
  data$kind <- factor(data$significant, c(TRUE, FALSE), c("significant", "not significant"))
  data$label <- p_text(data$p_value)
  nodes <- do.call(rbind, lapply(split(data, data$panel), function(pair) circle_nodes(pair$cause, pair$panel[1])))
  arrow_plot(nodes, data, c("solid", "dotted"))
}
