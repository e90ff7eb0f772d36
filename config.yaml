# What `make` and `snakemake -c all` build. docs/settings.md lists every setting.
# Keys other than `papers` and `studies` are for rules of your own (docs/extending.md).

# The five papers, into results/papers/. Start at results/papers/index.html.
papers:
  names:
    - 2013-pensions
    - 2019-mixture
    - 2021-graduation
    - 2022-joint-life
    - 2023-rating-up
  # To rerun a paper on updated experience, replace one of its inputs:
  # inputs:
  #   term_experience:
  #     file: my-data/deaths.csv
  #     period: [2020-01-01, 2024-12-31]

# Studies by name, each into results/<name>/. They take the settings of a study.yaml.
studies:
  example:
    # Simulated lives, from a known gamma-Gompertz law (see data/README.md).
    files: [data/examples/simulated_census.csv]
    period: [2015-01-01, 2024-12-31]
    by: [sex]
    interest: 0.05
