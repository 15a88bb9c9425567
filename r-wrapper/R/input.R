# The forms in which R users hold their series.

data_for_core <- function(data) {
  if (is.language(data)) {
    abort("ancestreg takes no formula. Give the table first, and the names of its series in columns.", "ValueError")
  }
  if (is.character(data) && is.null(dim(data)) && length(data) == 1) {
    return(path.expand(data))
  }
  if (is.list(data) && !is.data.frame(data)) recordings_for_core(data) else recording_for_core(data)
}

recordings_for_core <- function(data) {
  if (length(data) > 1 && all(vapply(data, is_single_series, NA))) {
    abort_data(paste(
      "A list holds recordings, each a table of all series, but this one holds single series.",
      "Join them as the columns of one table, as do.call(cbind, data) does."
    ))
  }
  unname(lapply(data, recording_for_core))
}

is_single_series <- function(x) is.numeric(x) && is.null(dim(x))

# Each form hands over its columns and its row labels. The core decides what the time is.
recording_for_core <- function(data) {
  if (inherits(data, "zoo")) {
    return(indexed(matrix_for_core(zoo_values(data)), zoo::index(data), "time"))
  }
  if (is.data.frame(data)) {
    table <- as_wire(table_to_python(data))
    table$time <- texts_to_python(if (inherits(data, "tbl_ts")) attr(data, "index") else attr(data, "time"))
    table$left_out <- texts_to_python(attr(data, "left_out"))
    has_labels <- .row_names_info(data) > 0 || isTRUE(attr(data, "counts_rows"))
    return(if (has_labels) indexed(table, attr(data, "row.names"), NULL) else table)
  }
  table <- matrix_for_core(data)
  if (stats::is.ts(data)) {
    return(indexed(table, as.vector(stats::time(data)), "time"))
  }
  labels <- if (is.null(rownames(data)) && isTRUE(attr(data, "counts_rows"))) seq_len(nrow(data)) else rownames(data)
  if (is.null(labels)) table else indexed(table, labels, NULL)
}

matrix_for_core <- function(data) {
  if (!is.matrix(data)) {
    abort_data(sprintf(
      "The data must be a matrix, data frame, ts, zoo or xts with at least two series, or a list of these, not a '%s'.",
      class(data)[[1]]
    ))
  }
  names <- series_names(data)
  if (!is.numeric(data) && !is.logical(data)) {
    return(as_wire(table_to_python(stats::setNames(as.data.frame(data), names))))
  }
  as_wire(list(wire = "table", names = texts_to_python(names), columns = numbers_to_python(data)))
}

zoo_values <- function(data) {
  # Without its namespace, an xts object would be read by zoo's methods.
  for (package in intersect(c("zoo", "xts"), class(data))) {
    loadNamespace(package)
  }
  values <- as.matrix(zoo::coredata(data))
  rownames(values) <- NULL
  values
}

series_names <- function(data) {
  names <- if (is.null(colnames(data))) character(ncol(data)) else colnames(data)
  ifelse(is.na(names) | !nzchar(names), paste0("x", seq_along(names)), names)
}

indexed <- function(table, index, name) {
  table$index <- column_to_python(index, name)
  table$index_name <- if (!is.null(name)) as_utf8(name)
  table
}

as_wire <- function(x) structure(x, class = "ancestreg_wire")

# As in a regression, the effects stand on the left and the causes on the right.
pairs_of_formula <- function(formula) {
  is_plain <- length(formula) == 3 && all(setdiff(all.names(formula), all.vars(formula)) %in% c("~", "+"))
  if (!is_plain || "." %in% all.vars(formula)) {
    abort("A formula in exclude must have only names, as in effect ~ cause + other.", "ValueError")
  }
  pairs <- expand.grid(all.vars(formula[[3]]), all.vars(formula[[2]]), stringsAsFactors = FALSE)
  Map(c, pairs[[1]], pairs[[2]], USE.NAMES = FALSE)
}

pairs_for_core <- function(exclude) {
  if (inherits(exclude, "formula")) {
    return(pairs_of_formula(exclude))
  }
  if (is.list(exclude) && any(vapply(exclude, inherits, NA, "formula"))) {
    return(unname(do.call(c, lapply(exclude, pairs_for_core))))
  }
  if (is.data.frame(exclude)) {
    exclude <- as.matrix(if (all(c("cause", "effect") %in% names(exclude))) exclude[c("cause", "effect")] else exclude)
  }
  if (is.matrix(exclude)) {
    exclude <- lapply(seq_len(nrow(exclude)), function(row) exclude[row, ])
  }
  unname(if (is.character(exclude) && length(exclude) > 0) list(exclude) else as.list(exclude))
}
