files: [experience.csv.gz]
covariates: [job]
period: ['2012-01-01', '2021-12-31']
