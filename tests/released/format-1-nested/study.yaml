files: [simulated_lives.csv]
out: results
covariates: [smoker]
covariate_effect: accelerated
cluster: [scheme, employer]
baselines: [gompertz]
select: gompertz_gamma
whittaker_henderson: false
interest: 0.04
products: [annuity_due, term_assurance]
valuation_ages: [80]
interval_draws: 100
