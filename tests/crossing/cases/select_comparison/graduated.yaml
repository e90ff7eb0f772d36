files: [experience.csv.gz]
baselines: [gompertz]
frailties: [none]
period: ['2012-01-01', '2021-12-31']
portfolio: portfolio.csv
select_period: 2
table: t3265.xml
whittaker_henderson: false
