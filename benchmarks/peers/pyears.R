# Exposure and deaths by age. Prints the seconds, the exposures and the deaths.
library(survival)
lives <- read.csv(commandArgs(TRUE)[1])
seconds <- system.time(
  counted <- pyears(
    Surv(exit_age - entry_age, died) ~ tcut(entry_age, 0:131), data = lives, scale = 1
  )
)[["elapsed"]]
seen <- counted$pyears > 0
cat(sprintf("%.15g", c(seconds, counted$pyears[seen], counted$event[seen])), "\n")
