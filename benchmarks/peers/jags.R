# The 2021 paper's exponentiated Weibull density, fitted to the rates in 3 chains of 100,000.
# Prints the CPU seconds, the least effective sample size, Dbar and its Monte Carlo error.
suppressMessages(library(rjags))
rates <- scan(commandArgs(TRUE)[1], quiet = TRUE)
model <- "model {
  for (i in 1:n) {
    u[i] <- lam * pow(x[i], rho)
    logf[i] <- log(b) + (b - 1) * log(1 - exp(-u[i])) + log(rho * u[i] / x[i]) - u[i]
    zeros[i] ~ dpois(1000 - logf[i])
  }
  dev <- -2 * sum(logf[])
  lam ~ dgamma(0.0001, 0.0001)
  b ~ dgamma(0.0001, 0.0001)
  rho ~ dgamma(0.0001, 0.0001)
}"
starts <- lapply(1:3, function(k) {
  list(lam = 2 * k, b = k, rho = 1 / k, .RNG.name = "base::Mersenne-Twister", .RNG.seed = k)
})
data <- list(x = rates, n = length(rates), zeros = rep(0, length(rates)))
seconds <- system.time({
  chains <- jags.model(textConnection(model), data, starts, n.chains = 3, quiet = TRUE)
  update(chains, 29000, progress.bar = "none")
  draws <- coda.samples(chains, c("lam", "b", "rho", "dev"), 70000, progress.bar = "none")
})[["user.self"]]
sizes <- effectiveSize(draws)
deviance <- unlist(draws[, "dev"])
error <- sd(deviance) / sqrt(sizes[["dev"]])
cat(seconds, min(sizes[c("lam", "b", "rho")]), mean(deviance), error, "\n")
