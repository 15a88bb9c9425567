# The core has laid the direct graph out, in ancestreg/results/graph_layout.py.

sign_colours <- c(raises = "#0072B2", lowers = "#D55E00", both = "#555555")

#' Plot effects
#'
#' `plot()` draws the direct graph with each effect's sign, size and lag: as arrows, with causes above effects, or as a
#' matrix if these do not fit on a page. `plot_responses()` draws a grid of responses with their bands.
#'
#' @param x The result of [causal_effects()].
#' @param causes,effects The names of the series to show. By default at most six of each, those of the strongest edges.
#' @param ... Not used.
#' @return A 'ggplot2' plot. It is drawn when it is printed.
#' @examplesIf ancestreg_available()
#' effects <- causal_effects(simulate(random_svar(4, seed = 3), 1000, seed = 1), lags = 1)
#' plot(effects)
#' plot_responses(effects, causes = "x1")
#' @export
plot_responses <- function(x, causes = NULL, effects = NULL) {
  x <- checked_effects(x)
  causes <- shown_names(causes, x$shown$causes, x$series)
  effects <- shown_names(effects, x$shown$effects, x$series)
  rows <- x$responses[x$responses$cause %in% causes & x$responses$effect %in% effects, ]
  rows$panel <- factor((match(rows$effect, effects) - 1) * length(causes) + match(rows$cause, causes))
  width <- 96 %/% max(length(causes), 3)
  titles <- paste0(short(causes, width - 3), " ->\n", rep(short(effects, width), each = length(causes)))
  part <- sprintf(" (%d x %d of the %d series)", length(causes), length(effects), length(x$series))
  whole <- min(length(causes), length(effects)) == length(x$series)
  ggplot2::ggplot(rows, ggplot2::aes(.data$horizon, .data$estimate)) +
    ggplot2::geom_ribbon(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), fill = pale, colour = pale) +
    ggplot2::geom_hline(yintercept = 0, linewidth = 0.3) +
    (if (x$horizon > 0) ggplot2::geom_line(ggplot2::aes(y = .data$implied), colour = faint, linetype = "dashed")) +
    (if (x$horizon > 0) ggplot2::geom_line(colour = ink) else ggplot2::geom_point(colour = ink)) +
    ggplot2::geom_point(data = rows[!rows$settled, ], shape = 4, colour = sign_colours[["lowers"]]) +
    ggplot2::facet_wrap(
      "panel",
      ncol = length(causes), scales = "free_y", labeller = ggplot2::as_labeller(function(at) titles[as.integer(at)])
    ) +
    ggplot2::scale_x_continuous(breaks = function(limits) unique(round(pretty(limits, 3)))) +
    ggplot2::scale_y_continuous(n.breaks = 3, guide = ggplot2::guide_axis(check.overlap = TRUE)) +
    ggplot2::labs(
      title = paste0("Responses to a shock of one unit", if (!whole) part), x = "steps later", y = NULL,
      caption = paste0(
        sprintf("Band: %g%% interval. Dashed: the fitted model.", 100 * (1 - x$alpha)),
        if (!all(rows$settled)) " Cross: not settled."
      )
    ) +
    ggplot2::theme_bw(base_size = if (length(causes) > 3) 8.5 else 11) +
    ggplot2::theme(panel.grid = ggplot2::element_blank())
}

#' @rdname plot_responses
#' @export
plot.ancestreg_effects <- function(x, ...) plot(direct_graph(x))

shown_names <- function(wanted, default, series) {
  if (is.null(wanted)) {
    return(default)
  }
  if (length(wanted) == 0 || !all(wanted %in% series)) {
    abort_data(sprintf("causes and effects must name series. Choose from %s.", toString(sQuote(series, FALSE), 200)))
  }
  unique(as.character(wanted))
}

direct_plot <- function(graph) {
  plot <- if (is.null(graph$layout$cells)) layer_plot(graph$layout) else size_matrix(graph$layout)
  nothing <- if (nrow(graph$edges) == 0) ": none found" else ""
  plot + ggplot2::labs(title = sprintf("Direct effects (level %g)%s", graph$requested_alpha, nothing))
}

layer_plot <- function(layout) {
  reach <- max(layout$nodes$x, as.numeric(layout$paths$x), 1) + 0.6
  scale <- min(1, 3.6 / reach)
  tip <- grid::arrow(angle = 25, length = grid::unit(2.2, "mm"))
  look <- ggplot2::aes(group = .data$edge, colour = .data$kind, linewidth = 0.3 + 0.7 * .data$size)
  text <- ggplot2::aes(label = .data$label)
  edges <- if (nrow(layout$labels) > 0) {
    list(
      ggplot2::geom_path(look, layout$paths, arrow = tip),
      label_layers(layout$labels, size = 2.9 * scale, colour = unname(sign_colours[layout$labels$kind])),
      ggplot2::scale_colour_manual(values = sign_colours, guide = "none"),
      ggplot2::scale_linewidth_identity(),
      ggplot2::labs(caption = "Numbers: the change for each unit of the cause")
    )
  }
  ggplot2::ggplot(mapping = ggplot2::aes(.data$x, .data$y)) +
    edges +
    ggplot2::geom_label(text, layout$nodes, size = 3.2 * scale, fill = "#eaf1f8", lineheight = 0.85) +
    ggplot2::coord_cartesian(c(-reach, reach), c(min(layout$nodes$y) - 0.5, 0.5), expand = FALSE, clip = "off") +
    bare_theme()
}

size_matrix <- function(layout) {
  series <- as.character(layout$series)
  at <- seq(1, length(series), by = ceiling(length(series) / 40))
  limits <- c(-0.5, length(series) - 0.5)
  what <- if (length(series) <= 15) "size for each unit, and lag," else "lag"
  ggplot2::ggplot(layout$cells, ggplot2::aes(.data$x, .data$y)) +
    ggplot2::geom_tile(ggplot2::aes(fill = pmin(pmax(.data$size, -1), 1)), width = 1, height = 1, colour = faint) +
    ggplot2::geom_text(ggplot2::aes(label = .data$label), size = 1.9, lineheight = 0.85) +
    ggplot2::scale_fill_gradient2("standardised\neffect", low = "#f0a060", high = "#6db3e0", limits = c(-1, 1)) +
    ggplot2::scale_x_continuous("cause", at - 1, NULL, labels = series[at], guide = ggplot2::guide_axis(angle = 90)) +
    ggplot2::scale_y_reverse("effect", at - 1, NULL, labels = series[at]) +
    ggplot2::coord_cartesian(limits, rev(limits), expand = FALSE) +
    ggplot2::labs(caption = if (length(series) <= 40) sprintf("Cells: the %s of each pair's largest effect", what)) +
    ggplot2::theme_bw(base_size = 9) +
    ggplot2::theme(axis.text = ggplot2::element_text(size = 6.5))
}
