files: [experience.csv.gz]
baselines: [gompertz]
frailties: [none]
period: ['2012-01-01', '2020-12-31']
products: [annuity_due]
select: limited_fluctuation
table: old_table.csv
valuation_ages: [65]
whittaker_henderson: false
