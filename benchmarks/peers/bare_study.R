# A study at its barest: read, expose, fit Gompertz, and value one annuity.
# Prints the deaths, the exposure and the annuity-due at 65 and 5%.
library(survival)
lives <- read.csv(commandArgs(TRUE)[1])
counted <- pyears(
  Surv(exit_age - entry_age, died) ~ tcut(entry_age, 0:131), data = lives, scale = 1
)
cells <- data.frame(age = seq_along(counted$event) - 0.5)
cells$deaths <- as.vector(counted$event)
cells$exposure <- as.vector(counted$pyears)
cells <- cells[cells$exposure > 0, ]
law <- coef(glm(deaths ~ age, poisson, cells, offset = log(exposure)))
years <- 0:55
alive <- exp(-exp(law[1] + law[2] * 65) * expm1(law[2] * years) / law[2])
cat(sprintf("%.15g", c(sum(cells$deaths), sum(cells$exposure), sum(alive / 1.05^years))), "\n")
