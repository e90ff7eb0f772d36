# An adaptive spline through each sample of a file with the columns sample, age, deaths and exposure.
# Prints the log rate and its standard error for every row, or NA where the fit fails.
suppressMessages(library(mgcv))
cells <- read.csv(commandArgs(TRUE)[1])
graduate <- function(rows) {
  fit <- gam(
    deaths ~ s(age, bs = "ad", k = 25, m = 3) + offset(log(exposure)), poisson, rows,
    method = "REML"
  )
  found <- predict(fit, transform(rows, exposure = 1), se.fit = TRUE)
  cbind(found$fit, found$se.fit)
}
for (rows in split(cells, cells$sample)) {
  found <- tryCatch(graduate(rows), error = function(e) matrix(NA, nrow(rows), 2))
  write.table(found, sep = ",", row.names = FALSE, col.names = FALSE)
}
