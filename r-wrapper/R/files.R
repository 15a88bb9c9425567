#' Read series from a file
#'
#' Reads the numeric series of a text file, a workbook, or a Parquet or Stata file, oldest row first. It works out the
#' file's form and says what it chose. Text, ids, constants and row counters are left out. An ambiguous file raises a
#' `DataError` that names the argument that settles it.
#'
#' @param path A file, or several, which are joined on their times. A name that several files have gets its file's name.
#' @param columns The series to keep, in the order wanted.
#' @param time The column that orders the rows, or several, the slowest first; or `FALSE` to take them as they stand.
#' @param groups The column that tells recordings apart. It is kept, for [ancestor_regression()].
#' @param sheet A workbook's sheet, by name or by number; or the file in a zip.
#' @param encoding,separator,decimal Such as `"cp1252"`; `";"`, `"tab"` or `"space"`; `","` or `"."`.
#' @param header The number of the line that holds the names; 0 if there is none.
#' @param missing Further marks for a missing value, such as `-99.99`. With `""`, no number is suspected of being one.
#' @param dayfirst,date_format Whether 01/02/2024 is in February; or the dates' form as for [strptime()].
#' @param quiet Whether to say nothing.
#' @param names,values For a long table: the column that names the series, or several, and the one with the numbers.
#' @param transpose Whether the times are columns and the series rows. `names` may then name the column of labels.
#' @param replace Numbers for texts, such as `c("<1" = 0.5)`.
#' @param every Average the rows over regular steps first: `"15min"`, `"1D"`, or a number of rows or of the time's
#'   units. Each series' mean is over the values that it has, and a step without any is a gap.
#' @param sums The columns that `every` adds up, and does not average. If each row is one event, a step without a row
#'   counts 0. A partly filled step of a meter is a gap.
#' @param drop Columns to leave out.
#' @return A data frame. The time, if the file has one, is its first column, and the attribute `time` names it.
#' @examplesIf ancestreg_available()
#' file <- tempfile(fileext = ".csv")
#' writeLines(c("Tag;Regen;Pegel", "15.01.2024;0,4;31,5", "14.01.2024;2,1;..", "13.01.2024;0;29,8"), file)
#' read_series(file)
#' @export
read_series <- function(path, columns = NULL, time = NULL, groups = NULL, sheet = NULL, encoding = NULL,
                        separator = NULL, decimal = NULL, header = NULL, missing = NULL, dayfirst = NULL,
                        date_format = NULL, quiet = FALSE, names = NULL, values = NULL, transpose = NULL,
                        replace = NULL, drop = NULL, every = NULL, sums = NULL) {
  result <- call_core(
    "read_series",
    path = path_for_core(path), columns = columns, time = time, groups = groups, sheet = sheet, encoding = encoding,
    separator = separator, decimal = decimal, header = header, missing = missing, dayfirst = dayfirst,
    date_format = date_format, names = names, values = values, transpose = transpose, drop = drop, every = every,
    sums = sums,
    replace = if (is.null(base::names(replace))) replace else sprintf("%s=%.17g", base::names(replace), unlist(replace))
  )
  if (!quiet) {
    message(paste(strwrap(result$notes, exdent = 2), collapse = "\n"))
  }
  structure(result$table, time = unlist(result$time), left_out = unlist(result$left_out))
}

#' A result as CSV or JSON
#'
#' `to_csv()` gives the table of `as.data.frame()` as CSV in which no name can act as a formula. `to_json()` gives the
#' whole result, which `read_fit()` opens again in R or in Python. A file is written whole or not at all.
#'
#' @param x The result of [discover()], [what_changed()], [ancestor_regression()] or [causal_effects()].
#' @param path A file. Without one, the text is returned.
#' @param alpha The level of the edges that a fit's JSON lists.
#' @return The text, or `NULL` if it was written; from `read_fit()`, the result.
#' @examplesIf ancestreg_available()
#' fit <- ancestor_regression(datasets$geyser(), lags = 1, checks = FALSE)
#' cat(to_csv(fit))
#' file <- tempfile(fileext = ".json")
#' to_json(fit, file)
#' read_fit(file)
#' @export
to_csv <- function(x, path = NULL) {
  unless_written(caller_for(x)(x, "to_csv", path = path_for_core(path)))
}

caller_for <- function(x) {
  callers <- list(discovery = call_discovery, effects = call_effects, change = call_change)
  c(callers[paste0("ancestreg_", names(callers)) %in% class(x)], call_fit)[[1]]
}

#' @rdname to_csv
#' @export
to_json <- function(x, path = NULL, alpha = 0.05) {
  if (inherits(x, c("ancestreg_effects", "ancestreg_discovery", "ancestreg_change"))) {
    return(unless_written(caller_for(x)(x, "to_json", path = path_for_core(path))))
  }
  unless_written(call_fit(x, "to_json", path = path_for_core(path), alpha = alpha))
}

#' @rdname to_csv
#' @export
read_fit <- function(path) {
  result <- call_core("read_fit", path = path_for_core(path))
  switch(result$format,
    "ancestreg-discovery" = new_discovery(result),
    "ancestreg-change" = new_change(result),
    "ancestreg-effects" = new_effects(result),
    new_fit(result)
  )
}

unless_written <- function(text) if (is.null(text)) invisible() else text

#' The paper's public data
#'
#' * `datasets$geyser(shifted = FALSE)`: 299 consecutive eruptions of Old Faithful, as in `MASS::geyser`. `waiting` is
#'   the time before an eruption and `duration` its length, in minutes. With `shifted`, each duration stands beside the
#'   wait that followed it.
#' * `datasets$gas_furnace()`: 296 readings of the gas fed to a furnace, and of the carbon dioxide in its outlet.
#'
#' They are in a list, as in Python, so that no function hides `MASS::geyser`.
#'
#' @format A list of two functions, each of which returns a data frame.
#' @source Azzalini and Bowman (1990), Applied Statistics 39, 357-365. Box and Jenkins, Time Series Analysis, series J.
#' @examplesIf ancestreg_available()
#' head(datasets$gas_furnace())
#' @export
datasets <- list(
  geyser = function(shifted = FALSE) call_core("dataset", name = "geyser", shifted = shifted),
  gas_furnace = function() call_core("dataset", name = "gas_furnace")
)
