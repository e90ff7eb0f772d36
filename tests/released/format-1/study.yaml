files: [simulated_deaths.csv]
out: results
where: {sex: male}
ages: [75, 95]
baselines: [gompertz]
frailties: [none, gamma]
select: gompertz_gamma
whittaker_henderson: false
interest: 0.04
products: [annuity_due, term_assurance]
valuation_ages: [80]
interval_draws: 100
