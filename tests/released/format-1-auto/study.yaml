files: [simulated_deaths.csv]
out: results
baselines: [gompertz]
frailties: [none]
select: auto
whittaker_henderson: false
trend: true
improvement: fitted
valuation_year: 2026
interest: 0.04
products: [annuity_due, term_assurance]
valuation_ages: [80]
interval_draws: 100
