# A frailgrad study. Run it with: frailgrad run study.yaml
# Paths start at this file's folder. A misspelt setting is an error that suggests the right one.

name: Example study

# One file or several: CSV, TSV, xlsx, xls or Parquet. data/*.csv names all that match.
# This one holds simulated lives. Put your own in its place.
files: [simulated_census.csv]
out: results

# --- Which experience ---
period: [2015-01-01, 2024-12-31]  # both days included
by: [sex]                         # groups that are graduated apart
# ages: [55, 95]
# where: {product: [term, endowment]}
# age_basis: nearest              # or last

# --- How the files are read: needed only where frailgrad stops and asks ---
# columns: {birth_date: Born, status: Outcome}
# date_order: dmy
# death_codes: [D, CLM]
# max_rejected: 0.05              # the run stops above this share of rejected rows

# --- Models: every baseline is fitted with every frailty. `all` fits the whole grid. ---
select: auto                      # or one law: aic, bic, or a name such as gompertz_gamma
# baselines: [gompertz, makeham, weibull]
# frailties: [none, gamma, inverse_gaussian, noncentral_gamma]
# frailty_variance: 0.14          # hold it fixed, as the papers do
# covariates: [smoker]
# cluster: scheme                 # lives of one scheme share a frailty
# overdispersion: estimate        # allow for duplicate policies, in the fits, tests and intervals
# bayes: true

# --- Time, duration and amounts ---
# trend: true                     # fit the change with calendar time
# select_period: 2                # fit select effects for the first policy years
# weight: amounts                 # graduate by sum assured

# --- A standard table: age with qx, mu or lx, or XTbML ---
# table: standard.csv             # it is audited, and thin data lean on it
# candidate_tables: [a.xml, b.xml] # they are ranked, each with its A/E and fitted multiple

# --- Valuation ---
interest: 0.05                    # or a yield curve: {1: 0.03, 10: 0.045}
# valuation_year: 2026            # as at 1 January
# improvement: 1.5%               # or fitted, or a scale's file. Without it, none is assumed
# portfolio: in_force.csv         # policies to be valued
# valuation_ages: [60, 65, 70]
# terms: [10, 20]
# retirement_age: 65
# closure: logistic               # the oldest ages: law, logistic or table
