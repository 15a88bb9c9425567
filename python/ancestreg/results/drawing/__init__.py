"""Each picture is described once, in `layout`, and drawn by Matplotlib, by the report and by R's ggplot2."""
