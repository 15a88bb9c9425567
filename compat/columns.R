# Prints the columns of each table of whichever ancestreg is on the library path: its title, a tab, and their names.
library(ancestreg)

data <- datasets$gas_furnace()
fit <- ancestor_regression(data, 4)
results <- list(
  fit = fit, graph = summary_graph(fit), effects = suppressWarnings(causal_effects(data, 4)),
  discovery = suppressWarnings(discover(data, inputs = "InputGasRate"))
)
tables <- list()
for (kind in names(results)) {
  result <- results[[kind]]
  tables[[kind]] <- c(Filter(is.data.frame, unclass(result)), list(tidy = tidy(result), frame = as.data.frame(result)))
}
for (table in c("direct", "responses", "variance_shares")) {
  tables$effects[[paste("tidy", table)]] <- tidy(results$effects, table = table)
}
tables$glance <- lapply(results[c("fit", "effects", "discovery")], glance)
tables <- unlist(tables, recursive = FALSE)
writeLines(paste(names(tables), vapply(tables, function(table) paste(names(table), collapse = " "), ""), sep = "\t"))
