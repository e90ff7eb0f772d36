files: [experience.csv.gz]
baselines: [gompertz]
covariates: [smoker, bmi]
frailties: [none]
period: ['2012-01-01', '2021-12-31']
portfolio: portfolio.csv
products: [annuity_due]
valuation_ages: [65]
whittaker_henderson: false
