# Calling the core, and raising its errors and warnings as R conditions.

abort <- function(message, classes = character()) {
  stop(errorCondition(message, class = c(classes, "ancestreg_error")))
}

abort_data <- function(message) abort(message, c("DataError", "ValueError"))

call_core <- function(.name, ...) {
  arguments <- lapply(list(...), to_python)
  state$failure <- NULL
  reply <- core()$call(.name, arguments, function(text) message(text, appendLF = FALSE))
  if (!is.null(state$failure)) {
    stop(state$failure)
  }
  if (!is.null(reply[["error"]])) {
    abort(enc2utf8(reply[["error"]]), unlist(reply[["classes"]]))
  }
  for (raised in reply[["warnings"]]) {
    warning(warningCondition(raised[["message"]], class = c(raised[["class"]], "ancestreg_warning")))
  }
  from_python(reply[["value"]])
}

# A function for the core to call. If it fails, its condition is kept and raised again once the core has returned.
callback <- function(compute) {
  function(...) {
    tryCatch(numbers_to_python(compute(...)), error = function(error) {
      state$failure <- error
      NULL
    })
  }
}

numeric_result <- function(values, what) {
  if (!is.numeric(values) && !is.logical(values)) {
    abort_data(sprintf("%s must return numbers, not an object of the class '%s'.", what, class(values)[[1]]))
  }
  values
}

transform_for_core <- function(f) {
  if (!is.function(f)) {
    return(f)
  }
  callback(function(bytes) {
    # The core tries f on negative numbers too, and reports non-finite values itself.
    as.vector(numeric_result(suppressWarnings(f(readBin(bytes, "double", length(bytes) / 8))), "f"))
  })
}

noise_for_core <- function(noise) {
  if (!is.function(noise)) {
    return(noise)
  }
  callback(function(seed, n, d) {
    # The user's own random stream goes on as if nothing had been drawn.
    before <- get0(".Random.seed", globalenv())
    on.exit({
      if (is.null(before)) rm(".Random.seed", envir = globalenv()) else assign(".Random.seed", before, globalenv())
    })
    set.seed(seed)
    numeric_result(noise(n, d), "noise")
  })
}

# So that set.seed() governs what has no seed of its own.
seed_for_core <- function(seed) if (is.null(seed)) sample.int(.Machine$integer.max, 1) else seed

path_for_core <- function(path) if (!is.null(path)) path.expand(path)

check_format <- function(x, known) {
  if (x$format_version > known) {
    abort(sprintf("This object has the format version %d. Update ancestreg to use it.", x$format_version))
  }
  x
}

one_of <- function(value, name, choices) {
  if (!is.character(value) || length(value) != 1 || !value %in% choices) {
    wanted <- toString(dQuote(choices, FALSE))
    abort(sprintf("%s must be one of %s, not %s.", name, wanted, deparse1(value)), "ValueError")
  }
  value
}

# Calls an entry point with the arguments of the R function whose frame is given. Few need a conversion of their own.
call_analysis <- function(name, frame) {
  wanted <- c(data = "the series", lags = 'the lag order, or "hqic" to let the data choose it')
  for (own in intersect(names(wanted), names(Filter(is.name, formals(get(name)))))) {
    if (eval(call("missing", as.name(own)), frame)) {
      abort(sprintf("%s() needs the argument %s: %s.", name, own, wanted[[own]]), "ValueError")
    }
  }
  # The core has the same defaults, and must know which arguments the user gave: those always win.
  is_given <- function(own) is.name(formals(get(name))[[own]]) || !eval(call("missing", as.name(own)), frame)
  arguments <- sapply(Filter(is_given, names(formals(get(name)))), get, envir = frame, simplify = FALSE)
  arguments$data <- data_for_core(arguments$data)
  conversions <- list(f = transform_for_core, order = unname, exclude = pairs_for_core)
  conversions[c("shifts", "by", "start", "end", "normal")] <- list(times_for_core)
  given <- names(Filter(Negate(is.null), arguments))
  for (own in intersect(names(conversions), given)) {
    arguments[own] <- list(conversions[[own]](arguments[[own]]))
  }
  do.call(call_core, c(list(name), arguments), quote = TRUE)
}

# For update(). The element `call` is the core's text for the report.
# do.call() puts the values themselves into a call, and a result must hold none of the data.
with_call <- function(result, call, name) {
  call[[1]] <- call("::", quote(ancestreg), as.name(name))
  if (!is_as_typed(call$data)) {
    call$data <- NULL
  }
  structure(result, r_call = without_environments(call))
}

is_as_typed <- function(code) {
  if (is.call(code)) all(vapply(as.list(code), is_as_typed, NA)) else !is.recursive(code) && length(code) <= 1
}

# A formula holds on to all that was in reach where it was made.
without_environments <- function(code) {
  if (is.call(code)) {
    return(as.call(lapply(as.list(unclass(code)), without_environments)))
  }
  if (is.list(code) && !is.object(code)) as.call(c(quote(list), lapply(code, without_environments))) else code
}
