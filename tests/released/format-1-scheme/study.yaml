files: [simulated_deaths.csv]
out: results
table: simulated_table.csv
select: scaled_table
baselines: [gompertz]
frailties: [none]
whittaker_henderson: false
valuation_date: 2024-01-01
interest: 0.04
products: [annuity_due]
valuation_ages: [80]
interval_draws: 100
portfolio: {file: simulated_pensioners.csv, product: pension, increase: 0.02}
export: {age_basis: nearest, decimals: 6}
