# Draws the paper's figures into a folder, with their tables.
# Usage: Rscript scripts/figures.R FOLDER [--redraw]. With --redraw, the tables that are in the folder are drawn.

library(ancestreg)

arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[[1]]
dir.create(folder, showWarnings = FALSE, recursive = TRUE)

write_whole <- function(name, write) {
  draft <- file.path(folder, paste0(".", name))
  on.exit(unlink(draft))
  write(draft)
  stopifnot(file.rename(draft, file.path(folder, name)))
  message("Wrote ", file.path(folder, name))
}

heights <- c(target = 4.8, network = 4.8, hidden = 4.8, large = 8, large_hidden = 8, real_data = 5.5)
for (name in names(heights)) {
  table <- paste0(name, ".csv")
  if ("--redraw" %in% arguments && file.exists(file.path(folder, table))) {
    data <- read.csv(file.path(folder, table))
  } else {
    data <- figure_data(name)
    write_whole(table, function(path) write.csv(data, path, row.names = FALSE))
  }
  figure <- paper_figure(name, data = data)
  write_whole(paste0(name, ".png"), function(path) {
    ggplot2::ggsave(path, figure, width = 11, height = heights[[name]], dpi = 100)
  })
}
