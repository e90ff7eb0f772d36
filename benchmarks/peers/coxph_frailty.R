# Cox regression with a gamma frailty for each scheme. Prints the seconds, the effects and the variance.
# Its search for the variance needs more than the default ten rounds.
library(survival)
lives <- read.csv(commandArgs(TRUE)[1])
seconds <- system.time(
  fit <- coxph(Surv(entry_age, exit_age, died) ~ bmi + male + frailty(scheme), lives, outer.max = 40)
)[["elapsed"]]
stopifnot(fit$history[[1]]$done)
cat(seconds, coef(fit), fit$history[[1]]$theta, "\n")
