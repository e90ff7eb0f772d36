files: [experience.csv.gz]
baselines: [gompertz]
by: [sex]
covariates: [job]
frailties: [none]
period: ['2012-01-01', '2021-12-31']
portfolio: portfolio.csv
whittaker_henderson: false
