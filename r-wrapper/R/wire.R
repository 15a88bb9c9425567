# Values on their way between R and Python. ancestreg/bridge/wire.py is the other half, and gives the reason.

# Numbers in a piece of a large array: few enough for the copies on the way to stay in the cache.
piece_length <- 2^16

to_python <- function(x) {
  if (inherits(x, "ancestreg_wire")) {
    return(unclass(x))
  }
  if (any(is.null(x), is.function(x), inherits(x, "python.builtin.object"))) {
    return(x)
  }
  if (is.language(x)) {
    abort(sprintf(
      "ancestreg takes no formula, as %s is. Give the names as text: %s.", deparse1(x), deparse1(all.vars(x))
    ), "ValueError")
  }
  if (is.data.frame(x)) {
    return(table_to_python(x))
  }
  if (is.list(x)) {
    return(lapply(x, to_python))
  }
  if (is.matrix(x) && !is.character(x)) numbers_to_python(x) else vector_to_python(x)
}

vector_to_python <- function(x) {
  values <- lapply(unname(if (is.factor(x)) as.character(x) else as.vector(x)), scalar_to_python)
  if (length(values) == 1) values[[1]] else values
}

scalar_to_python <- function(x) {
  if (is.na(x)) NaN else if (is.character(x)) as_utf8(x) else x
}

# In an ASCII locale, enc2utf8() would spell out the bytes of text that is UTF-8 already.
as_utf8 <- function(text) {
  unmarked <- Encoding(text) == "unknown" & validUTF8(text)
  if (any(unmarked)) {
    Encoding(text[unmarked]) <- "UTF-8"
  }
  enc2utf8(text)
}

texts_to_python <- function(x) as.list(as_utf8(as.character(x)))

numbers_to_python <- function(x) {
  shape <- as.list(if (is.null(dim(x))) length(x) else dim(x))
  if (length(x) <= piece_length) {
    return(list(wire = "array", content = writeBin(as.double(x), raw()), shape = shape))
  }
  buffer <- core()$Buffer(length(x))
  put <- buffer$put
  for (start in seq(0, length(x) - 1, by = piece_length)) {
    put(start, writeBin(as.double(.subset(x, (start + 1):min(start + piece_length, length(x)))), raw()))
  }
  list(wire = "buffer", buffer = buffer, shape = shape)
}

# The months and quarters of zoo and of tsibble, as their first days.
as_days <- function(x) {
  if (inherits(x, c("yearmon", "yearqtr"))) {
    months <- round(12 * as.double(unclass(x)))
    return(as.Date(ISOdate(months %/% 12, months %% 12 + 1, 1)))
  }
  if (inherits(x, c("yearmonth", "yearquarter", "yearweek"))) .Date(as.double(unclass(x))) else x
}

times_for_core <- function(x) {
  x <- as_days(x)
  if (inherits(x, c("Date", "POSIXt"))) as_wire(column_to_python(x, "shifts")) else x
}

stamps_to_python <- function(x) {
  zone <- c(attr(x, "tzone")[1], Sys.getenv("TZ"))
  zone <- c(zone[nzchar(zone)], if (!any(nzchar(zone))) stats::na.omit(suppressWarnings(Sys.timezone())), "UTC")[[1]]
  stamps <- list(wire = "times", seconds = numbers_to_python(as.double(x)), zone = zone)
  if (!zone %in% OlsonNames()) {
    on_the_wall <- as.POSIXlt(x, tz = zone)
    in_the_day <- 3600 * on_the_wall$hour + 60 * on_the_wall$min + on_the_wall$sec
    stamps$offsets <- numbers_to_python(86400 * as.double(as.Date(on_the_wall)) + in_the_day - as.double(x))
  }
  stamps
}

column_to_python <- function(x, name) {
  x <- as_days(x)
  if (inherits(x, "Date")) {
    return(list(wire = "times", seconds = numbers_to_python(as.double(x) * 86400)))
  }
  if (inherits(x, "POSIXt")) {
    return(stamps_to_python(as.POSIXct(x)))
  }
  if (is.list(x) || NCOL(x) != 1) {
    abort_data(sprintf("Column '%s' is a list or a matrix. Give each series a column of its own.", name))
  }
  if (is.factor(x) || !typeof(x) %in% c("double", "integer", "logical")) {
    texts <- replace(as.character(x), is.na(x), NA)
    levels <- if (is.factor(x)) intersect(levels(x), texts) else unique(texts)
    levels <- levels[!is.na(levels)]
    codes <- numbers_to_python(match(texts, levels))
    return(list(wire = "labels", codes = codes, levels = texts_to_python(levels), is_factor = is.factor(x)))
  }
  values <- as.double(x)
  # A class may have codes of its own for what is missing, as SPSS's columns have.
  if (is.object(x)) {
    values[is.na(x)] <- NA
  }
  numbers_to_python(values)
}

table_to_python <- function(x) {
  list(wire = "table", names = texts_to_python(names(x)), columns = unname(Map(column_to_python, x, names(x))))
}

from_python <- function(x) {
  if (!is.list(x)) {
    return(x)
  }
  switch(if (is.null(x[["wire"]])) "list" else x[["wire"]],
    list = lapply(x, from_python),
    array = array_from_python(x),
    labels = c(NA, as.character(x$levels))[from_python(x$codes) + 1],
    times = times_from_python(from_python(x$seconds), x$zone),
    table = list2DF(stats::setNames(lapply(x$columns, from_python), as.character(x$names)), x$rows)
  )
}

array_from_python <- function(x) {
  shape <- unlist(x$shape)
  values <- if (prod(shape) == 0) vector(x$mode) else readBin(x$content, x$mode, prod(shape))
  if (x$mode == "double") {
    values[is.nan(values)] <- NA
  }
  if (length(shape) > 1) array(values, shape) else values
}

times_from_python <- function(seconds, zone) {
  if (is.null(zone) && all(seconds %% 86400 == 0, na.rm = TRUE)) {
    return(.Date(seconds / 86400))
  }
  # Times without a zone stay as they were written.
  is_for_r <- isTRUE(zone %in% OlsonNames()) || isTRUE(startsWith(as.character(zone), "R:"))
  .POSIXct(seconds, tz = if (is_for_r) sub("^R:", "", zone) else "UTC")
}
