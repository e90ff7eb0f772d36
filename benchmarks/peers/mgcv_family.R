# A family of curves through each sample of a file with the columns sample, group, age, deaths,
# exposure and one for each factor. Prints the log rate and its standard error for every row, or NA
# where the fit fails.
suppressMessages(library(mgcv))
cells <- read.csv(commandArgs(TRUE)[1], stringsAsFactors = TRUE)
factors <- setdiff(names(cells), c("sample", "group", "age", "deaths", "exposure"))
terms <- c("s(age, k = 12)", factors, "s(age, group, bs = 'fs', k = 6, m = 1)")
model <- reformulate(c(terms, "offset(log(exposure))"), "deaths")
graduate <- function(rows) {
  fit <- suppressWarnings(gam(model, poisson, rows, method = "REML"))
  found <- predict(fit, transform(rows, exposure = 1), se.fit = TRUE)
  cbind(found$fit, found$se.fit)
}
for (rows in split(cells, cells$sample)) {
  found <- tryCatch(graduate(rows), error = function(e) matrix(NA, nrow(rows), 2))
  write.table(found, sep = ",", row.names = FALSE, col.names = FALSE)
}
