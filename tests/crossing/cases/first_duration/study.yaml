files: [experience.csv.gz]
age_basis: nearest
baselines: [gompertz]
first_duration: 1
frailties: [none]
improvement: 0%
portfolio: portfolio.csv
products: [annuity_due, term_assurance]
select_period: 2
terms: [10]
trend_by_age: true
valuation_ages: [55]
valuation_year: 2014
whittaker_henderson: false
