# Gompertz's law with every column that starts with "factor", by Poisson regression.
# Prints the seconds, the effects, and their standard errors.
cells <- read.csv(commandArgs(TRUE)[1], stringsAsFactors = TRUE)
terms <- c("age", grep("^factor", names(cells), value = TRUE), "offset(log(exposure))")
seconds <- system.time(fit <- glm(reformulate(terms, "deaths"), poisson, cells))[["elapsed"]]
cat(seconds, coef(fit)[-(1:2)], sqrt(diag(vcov(fit)))[-(1:2)], "\n")
