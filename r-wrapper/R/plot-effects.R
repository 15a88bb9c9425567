# Okabe and Ito's colours, and grey for the rest.
source_colours <- c("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#999999")
most_share_panels <- 12
most_slopes <- 30
response_titles <- c(
  shock = "Responses to a shock", cumulative = "Summed responses to a shock", lasting = "Responses to a lasting change"
)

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
plot_responses <- function(x, causes = NULL, effects = NULL, kind = "shock", scale = "unit", method = "both") {
  x <- checked_effects(x)
  kind <- one_of(kind, "kind", names(response_titles))
  causes <- shown_names(causes, x$shown$causes, x$series)
  effects <- shown_names(effects, x$shown$effects, x$series)
  method <- one_of(method, "method", c("both", "model", "projection"))
  rows <- of_method(x[[if (kind == "shock") "responses" else kind]], method)
  rows <- rows[rows$cause %in% causes & rows$effect %in% effects, ]
  if (one_of(scale, "scale", c("unit", "sd")) == "sd") {
    sizes <- setdiff(names(rows), c("cause", "effect", "horizon", "settled"))
    rows[sizes] <- rows[sizes] * x$shock_sizes[match(rows$cause, x$series)]
  }
  rows$panel <- factor((match(rows$effect, effects) - 1) * length(causes) + match(rows$cause, causes))
  width <- 96 %/% max(length(causes), 3)
  titles <- paste0(short(causes, width - 3), " ->\n", rep(short(effects, width), each = length(causes)))
  size <- if (scale == "unit") " of one unit" else " of one shock's standard deviation"
  part <- sprintf(" (%d x %d of the %d series)", length(causes), length(effects), length(x$series))
  whole <- min(length(causes), length(effects) + length(x[["inputs"]])) >= length(x$series)
  ggplot2::ggplot(rows, ggplot2::aes(.data$horizon, .data$estimate)) +
    response_layers(rows) +
    ggplot2::facet_wrap(
      "panel",
      ncol = length(causes), scales = "free_y", labeller = ggplot2::as_labeller(function(at) titles[as.integer(at)])
    ) +
    ggplot2::scale_x_continuous(breaks = whole_breaks, limits = c(0, max(x$horizon, 1))) +
    ggplot2::scale_y_continuous(breaks = few_breaks) +
    ggplot2::labs(
      title = paste0(response_titles[[kind]], size, if (!whole) part), x = later_axis(x), y = NULL,
      caption = response_caption(rows, x$alpha, method)
    ) +
    ggplot2::theme_bw(base_size = if (length(causes) > 3) 8.5 else 11) +
    ggplot2::theme(panel.grid = ggplot2::element_blank())
}

# The rows of one method alone have no column "implied".
of_method <- function(rows, method) {
  has_projection <- "implied" %in% names(rows) && !all(is.na(rows$estimate))
  own <- c("cause", "effect", "horizon", "estimate", "lower", "upper", "settled")
  if (method == "projection") {
    if (!has_projection) {
      cause <- "Only the responses to a shock, outside a panel, have local projections."
      abort(paste(cause, 'Use method = "model".'), "ValueError")
    }
    return(rows[!is.na(rows$estimate), own])
  }
  if (!"implied" %in% names(rows) || (method == "both" && has_projection)) {
    return(rows)
  }
  if (!"implied_lower" %in% names(rows)) {
    abort_data("These effects were stored by version 0.2.0, which had no interval for the model. Estimate them again.")
  }
  rows[c("estimate", "lower", "upper")] <- rows[c("implied", "implied_lower", "implied_upper")]
  rows[own]
}

# Where there is no local projection, the band is the fitted model's.
response_layers <- function(rows) {
  known <- rows[!is.na(rows$estimate), ]
  beyond <- rows[rows$horizon >= max(known$horizon, 0), ]
  has_steps <- max(rows$horizon) > 0
  band <- ggplot2::aes(ymin = .data$lower, ymax = .data$upper)
  model_band <- ggplot2::aes(y = .data$implied, ymin = .data$implied_lower, ymax = .data$implied_upper)
  model <- ggplot2::aes(y = .data$implied)
  list(
    if (anyNA(rows$estimate)) ggplot2::geom_ribbon(model_band, beyond, fill = "#e0e0e0"),
    ggplot2::geom_ribbon(band, known, fill = pale, colour = pale),
    ggplot2::geom_hline(yintercept = 0, linewidth = 0.3),
    if (has_steps && "implied" %in% names(rows)) ggplot2::geom_line(model, colour = faint, linetype = "dashed"),
    (if (any(known$horizon > 0)) ggplot2::geom_line else ggplot2::geom_point)(data = known, colour = ink),
    ggplot2::geom_point(data = known[!known$settled, ], shape = 4, colour = sign_colours[["lowers"]])
  )
}

response_caption <- function(rows, alpha, method) {
  solid <- if (method == "projection" || "implied" %in% names(rows)) "local projection" else "fitted model"
  paste0(
    sprintf("Solid: the %s, with its %g%% interval.", solid, 100 * (1 - alpha)),
    if ("implied" %in% names(rows)) " Dashed: the fitted model.",
    if (anyNA(rows$estimate)) " Grey: its interval.",
    if (!all(rows$settled | is.na(rows$estimate))) "\nCross: depends on the causal order."
  )
}

whole_breaks <- function(limits) unique(round(pretty(limits, 3)))

# As few as will do, but at least two within the limits.
few_breaks <- function(limits) {
  for (count in 2:8) {
    breaks <- Filter(function(one) one >= limits[1] && one <= limits[2], pretty(limits, count))
    if (length(breaks) >= 2) break
  }
  breaks
}

later_axis <- function(x) {
  step <- if (is.null(x[["step"]])) list(count = 1, unit = "step") else x[["step"]]
  if (step$count == 1) sprintf("%ss later", step$unit) else sprintf("steps of %g %ss later", step$count, step$unit)
}

#' @rdname plot_responses
#' @export
plot.ancestreg_effects <- function(x, ...) {
  if (is.null(checked_effects(x)[["layout"]])) plot(direct_graph(x)) else layout_plot(x$layout)
}

#' @rdname plot_responses
#' @export
plot_variance_shares <- function(x) {
  if (checked_effects(x)$horizon == 0) {
    abort("The variance shares start at the horizon 1. Estimate again with a horizon from 1 on.", "ValueError")
  }
  shown <- utils::head(setdiff(x$series, x[["inputs"]]), most_share_panels)
  rows <- x$variance_shares[x$variance_shares$effect %in% shown, ]
  sources <- x$series
  labels <- short(sources, 24)
  if (length(sources) > length(source_colours)) {
    sizes <- tapply(rows$share, match(rows$cause, sources), mean)
    sources <- sources[sort(order(-sizes)[seq_len(length(source_colours) - 1)])]
    labels <- c(short(sources, 24), "all others")
  }
  rows$source <- factor(match(rows$cause, sources, length(sources) + 1), seq_along(labels))
  rows$panel <- factor(match(rows$effect, shown))
  titles <- ggplot2::as_labeller(function(at) short(shown, 26, 2)[as.integer(at)])
  ggplot2::ggplot(rows, ggplot2::aes(.data$horizon, .data$share, fill = .data$source)) +
    ggplot2::geom_col(position = ggplot2::position_stack(reverse = TRUE)) +
    ggplot2::facet_wrap("panel", ncol = 3, labeller = titles) +
    ggplot2::scale_x_continuous(breaks = whole_breaks, limits = c(0.4, max(x$horizon, 2) + 0.6)) +
    ggplot2::scale_y_continuous(labels = function(share) paste0(100 * share, "%")) +
    source_scale(labels) +
    ggplot2::labs(title = "Whose shocks make the error of a forecast", x = later_axis(x), y = NULL) +
    ggplot2::theme_bw()
}

#' @rdname plot_responses
#' @export
plot_history <- function(x, data, series) {
  stack <- call_core("history_stack", state = effects_for_core(x), data = data_again(x, data), series = series)
  times <- stack$times[[1]]
  parts <- data.frame(time = times, source = factor(col(stack$parts)), value = as.vector(stack$parts))
  # What raises the series is stacked upwards, and what lowers it downwards.
  areas <- lapply(list(pmax, pmin), function(one_way) {
    ggplot2::geom_area(
      ggplot2::aes(y = one_way(.data$value, 0), fill = .data$source), parts,
      stat = "identity", position = ggplot2::position_stack(reverse = TRUE)
    )
  })
  ggplot2::ggplot(data.frame(time = times, value = rowSums(stack$parts)), ggplot2::aes(.data$time, .data$value)) +
    areas +
    ggplot2::geom_line(linewidth = if (length(times) < 1000) 0.3 else 0.1) +
    source_scale(as.character(stack$labels)) +
    ggplot2::labs(
      title = sprintf("%s less its baseline, and what made it", short(series, 40)), x = names(stack$times), y = NULL
    ) +
    ggplot2::theme_bw()
}

#' @rdname plot_responses
#' @export
plot_spread <- function(x) {
  keys <- names(checked_effects(x)$average_slopes)[1:3]
  slopes <- utils::head(x$clear_slopes, most_slopes)
  slopes$row <- seq_len(nrow(slopes))
  dots <- if (!nzchar(x$panel_slopes$why_no_spread)) {
    ggplot2::geom_point(
      data = merge(x$by_recording, slopes[c(keys, "row")]), colour = source_colours[2], size = 0.6,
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

source_scale <- function(labels) {
  ggplot2::scale_fill_manual("shocks to", values = source_colours[seq_along(labels)], labels = labels, drop = FALSE)
}

shown_names <- function(wanted, default, series) {
  if (is.null(wanted)) {
    return(default)
  }
  if (length(wanted) == 0 || !is.atomic(wanted) || !all(wanted %in% series)) {
    abort_data(sprintf("causes and effects must name series. Choose from %s.", toString(sQuote(series, FALSE), 200)))
  }
  unique(as.character(wanted))
}
