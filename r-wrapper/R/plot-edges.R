#' The sizes and the curves of a discovery's edges
#'
#' `plot_sizes()` has a panel for each edge, with its response to a lasting change over time. `plot_curves()` has one
#' for each curved edge, with the effect over the range of its cause. Each draws the first twelve.
#'
#' @param x The result of [discover()].
#' @return A 'ggplot2' plot.
#' @examplesIf ancestreg_available()
#' plot_sizes(discover(datasets$gas_furnace(), inputs = "InputGasRate"))
#' @export
plot_sizes <- function(x) edge_panels(x, "sizes")

#' @rdname plot_sizes
#' @export
plot_curves <- function(x) edge_panels(x, "curves")

edge_panels <- function(x, kind) {
  panels <- call_core("discovery_panels", text = checked_discovery(x)$json, kind = kind)
  titles <- vapply(panels, function(panel) paste(panel$title, panel$note, panel$y_label, sep = "\n"), "")
  titles <- make.unique(titles, sep = " ")
  points <- do.call(rbind, Map(function(panel, title) {
    data.frame(panel = factor(title, titles), panel[c("x", "estimate", "lower", "upper")])
  }, panels, titles))
  ggplot2::ggplot(points, ggplot2::aes(.data$x, .data$estimate)) +
    ggplot2::geom_ribbon(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), fill = "#b9cde2") +
    ggplot2::geom_hline(yintercept = 0, colour = "#8c8c8c") +
    ggplot2::geom_line(colour = "#1f4e79") +
    ggplot2::facet_wrap(ggplot2::vars(.data$panel), scales = "free") +
    ggplot2::labs(x = if (kind == "curves") "the value of the cause" else panels[[1]]$x_label, y = NULL) +
    ggplot2::theme_bw() +
    ggplot2::theme(strip.text = ggplot2::element_text(size = 7))
}
