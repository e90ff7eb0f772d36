# A tensor product spline by age and year, with its smoothing chosen by REML.
# Prints the seconds, and the log rate of every row.
suppressMessages(library(mgcv))
cells <- read.csv(commandArgs(TRUE)[1])
seconds <- system.time(
  fit <- gam(
    deaths ~ te(age, year, k = c(12, 8)) + offset(log(exposure)), poisson, cells,
    method = "REML"
  )
)[["elapsed"]]
cat(seconds, log(fitted(fit) / cells$exposure), "\n")
