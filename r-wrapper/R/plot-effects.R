most_slopes <- 30

#' Plot effects
#'
#' `plot()` draws each pair's largest direct effect: as arrows, with causes above effects, or as a matrix if these do
#' not fit on a page. `plot_responses()` draws a grid of responses with their bands. `plot_variance_shares()` shows
#' whose shocks make the error of each forecast, and `plot_history()` what they contributed to one series. In a panel,
#' `plot_spread()` draws the significant lagged slopes: their average with its interval, and a dot for each recording.
#'
#' @param x The result of [causal_effects()].
#' @param causes,effects The names of the series to show. By default at most six of each, those of the strongest edges.
#' @param kind `"shock"`, `"cumulative"` or `"lasting"`.
#' @param scale `"unit"`, or `"sd"` to move each cause by the size of its shock.
#' @param method The response to a shock has two estimates. `"model"` or `"projection"` draws one of them alone, with
#'   its band. The other kinds always come from the model.
#' @param levels There is a band for each, as with `c(0.68, 0.95)`. By default it is the result's own level.
#' @param cumulate The names of the series whose responses to a shock are summed.
#' @param data The data that were fitted.
#' @param series The name of one series.
#' @param ... Not used.
#' @return A 'ggplot2' plot. It is drawn when it is printed.
#' @examplesIf ancestreg_available()
#' data <- simulate(random_svar(4, seed = 3), 300, seed = 1)
#' effects <- causal_effects(data, lags = 1)
#' plot(effects)
#' plot_responses(effects, causes = "x1", kind = "lasting")
#' plot_variance_shares(effects)
#' plot_history(effects, data, "x2")
#' @export
plot_responses <- function(x, causes = NULL, effects = NULL, kind = "shock", scale = "unit", method = "both",
                           levels = NULL, cumulate = NULL) {
  sheet_plot(
    effects_for_core(x), "plot_responses",
    causes = causes, targets = effects, kind = kind, scale = scale, method = method,
    levels = levels, cumulate = cumulate
  )
}

#' @rdname plot_responses
#' @export
plot.ancestreg_effects <- function(x, ...) {
  if (is.null(checked_effects(x)[["layout"]])) plot(direct_graph(x)) else layout_plot(x$layout)
}

#' @rdname plot_responses
#' @export
plot_variance_shares <- function(x) sheet_plot(effects_for_core(x), "plot_variance_shares")

#' @rdname plot_responses
#' @export
plot_history <- function(x, data, series) {
  sheet_plot(effects_for_core(x), "plot_history", data = data_again(data), series = series)
}

#' @rdname plot_responses
#' @export
plot_spread <- function(x) {
  keys <- names(checked_effects(x)$average_slopes)[1:3]
  slopes <- utils::head(x$clear_slopes, most_slopes)
  slopes$row <- seq_len(nrow(slopes))
  dots <- if (!nzchar(x$panel_slopes$why_no_spread)) {
    ggplot2::geom_point(
      data = merge(x$by_recording, slopes[c(keys, "row")]), colour = "#E69F00", size = 0.6,
      position = ggplot2::position_jitter(width = 0, height = 0.25, seed = 1)
    )
  }
  ggplot2::ggplot(slopes, ggplot2::aes(.data$estimate, .data$row)) +
    ggplot2::geom_vline(xintercept = 0, linewidth = 0.3) +
    dots +
    ggplot2::geom_pointrange(ggplot2::aes(xmin = .data$lower, xmax = .data$upper), colour = ink, linewidth = 1) +
    ggplot2::scale_y_reverse(breaks = slopes$row, labels = short(slopes$label, 44), minor_breaks = NULL) +
    ggplot2::labs(
      title = if (nrow(slopes)) "The lagged network, and how the recordings differ" else "No slope is significant",
      x = "slope, given the past of all series", y = NULL,
      caption = sprintf("Blue: the average, with its %g%% interval. Orange: the recordings.", 100 * (1 - x$alpha))
    ) +
    ggplot2::theme_bw()
}
