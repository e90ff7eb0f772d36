"""What each result table holds, and each column's heading, meaning and number format."""

from __future__ import annotations

from dataclasses import dataclass, replace

GENERAL, PLAIN, WHOLE = "General", "0", "#,##0"
ONE_PLACE, TWO_PLACES, FOUR_PLACES = "#,##0.0", "#,##0.00", "#,##0.0000"
RATE, EPV = "0.000000", "#,##0.00000"
PERCENT, FINE_PERCENT, CHANGE = "0.0%", "0.00%", "+0.00%;-0.00%;0.00%"
COUNT = "count"
"""Whole if every number in the column is, and otherwise to one place."""
MONEY = "money"
"""Whole, unless the amounts are small."""


@dataclass(frozen=True)
class Words:
    heading: str
    meaning: str
    number_format: str = GENERAL


TABLES = {
    "The experience": {
        "exposure": "Deaths, exposure and crude rates by age",
        "exposure_by_year": "Deaths, exposure and crude rates by calendar year and age",
        "late_reports": "The deaths of each month that are still to be reported",
        "survival_curves": "Kaplan-Meier and Nelson-Aalen estimates, beside the fitted curve",
        "couple_survival": "Each partner's Kaplan-Meier curve, beside the fitted curve",
    },
    "Standard tables": {
        "audited_table": "The rates of your table, as they were read and adjusted",
        "improvement": "The improvement scale, as it was read",
        "table_comparison": "The candidate tables, ranked",
        "table_ratios": "Actual over expected by age, under each candidate table",
        "credibility": "Credibility factors, and the blended ratios to your table",
    },
    "The graduation": {
        "fits": "Every fitted model, with its likelihood and rank",
        "parameters": "Each model's parameters, with standard errors",
        "frailty_tests": "Whether each frailty improves on its baseline",
        "level_and_slope": "What the deaths alone show under each law",
        "graduation": "Actual deaths, expected deaths and deviations by age",
        "select_effects": "Mortality at each duration, as a share of the ultimate force",
        "shock_years": "The excess mortality of each shock year",
        "modal_ages": "Each partner's law, restated by its modal age",
        "posterior": "The posterior distribution of each parameter",
        "dic": "The deviance information criterion of each sampled model",
    },
    "Tests of fit": {
        "tests": "Every test of every model that converged",
        "actual_expected": "Actual over expected, overall and by age, year, duration and so on",
        "residuals_by_year": "Actual and expected deaths by calendar year and age",
        "couple_quantiles": "Each partner's observed and fitted quantiles of the age at death",
        "kendalls_tau": "The dependence between partners' ages at death, observed and fitted",
        "crossings": "The pairs of groups whose life tables cross",
    },
    "Factors and frailty": {
        "factors": "Each factor's relativities, taken one way and with the others allowed for",
        "further_factors": "Tests of the terms that the study lacks",
        "frailty_by_factors": "The frailty that is left as each factor is added",
        "cox": "Cox's regression on the covariates",
        "aalen": "Aalen's additive regression on the covariates",
        "cluster_frailty": "The experience rating of each cluster that is large enough to show",
        "subcluster_frailty": "The experience rating of each large enough cluster within them",
        "relative_risk": "How much a partner's death raises a life's mortality",
        "survivor_frailty": "The frailty of the survivors at each age",
        "frailty_classes": "Risk classes by frailty, with their annuity rates",
        "frailty_class_tables": "The life table of each risk class",
    },
    "The valuation": {
        "life_table": "The life table, with commutation functions",
        "select_table": "Select rates by issue age and duration",
        "exports": "The files of rates for a modelling system, and what each holds",
        "epv": "The expected present value of each product, for a benefit of 1",
        "couple_epv": "The expected present values of products on two lives",
        "reserves": "Net premium reserves, by years in force",
        "price_comparison": "The main values under other models",
        "closures": "The rates at the oldest ages under each closure",
        "closure_comparison": "Every value under each closure",
    },
    "The portfolio": {
        "portfolio_totals": "The number, amount and value of the policies",
        "portfolio_comparison": "The value of the policies on other bases",
        "portfolio_sensitivities": "Durations, and the value at other rates of interest and ages",
        "portfolio_risk": "The distribution of the present value, from each source of risk",
        "cash_flows": "The expected payments in each future year",
        "life_expectancy": "The expectation of life at 65, along the cohort",
    },
}
"""By subject, in the order of a study."""

# A column means the same in every table, unless the table has its own entry in `_OWN`.
_COMMON = {
    "age": Words("Age", "The age, or the first age of a band"),
    "year": Words("Year", "The calendar year", PLAIN),
    "width": Words("Years in the band", "The number of ages in the band"),
    "model": Words("Model", "The graduation: a baseline and any frailty, a method, or your table"),
    "law": Words("Law", "The law whose frailty is divided into classes"),
    "note": Words("Note", "Any caution about the row, or why a value is blank"),
    "origin": Words("Origin", "Says that the data is simulated or reconstructed, not observed"),
    "verdict": Words("Verdict", "The audit's verdict on the graduation behind the row"),
    "file": Words("File", "The file from which the row was read"),
    "deaths": Words("Deaths", "The number of deaths", COUNT),
    "central_exposure": Words("Central exposure", "The years lived under observation", ONE_PLACE),
    "initial_exposure": Words(
        "Initial exposure", "Exposure, with deaths counted to the end of their year", ONE_PLACE
    ),
    "crude_mu": Words("Crude force of mortality", "Deaths over central exposure", RATE),
    "crude_q": Words("Crude q", "Deaths over initial exposure", RATE),
    "mu": Words("Force of mortality", "The force of mortality at the exact age", RATE),
    "qx": Words("q", "The probability of dying within the year", RATE),
    "published_qx": Words("Published q", "The table's q before any multiple or age rating", RATE),
    "lx": Words("Survivors", "The survivors at the exact age, out of the radix", ONE_PLACE),
    "dx": Words("Deaths", "The deaths within the year, out of the radix", TWO_PLACES),
    "ex": Words("Curtate life expectancy", "The expected whole years still to live", TWO_PLACES),
    "ex_complete": Words("Complete life expectancy", "The expected time to live", TWO_PLACES),
    "ex_cohort": Words(
        "Cohort life expectancy", "The curtate life expectancy with future improvement", TWO_PLACES
    ),
    "Dx": Words("D", "Commutation function: the survivors, discounted to age 0", TWO_PLACES),
    "Nx": Words("N", "Commutation function: the sum of D from this age on", TWO_PLACES),
    "Sx": Words("S", "Commutation function: the sum of N from this age on", TWO_PLACES),
    "Cx": Words("C", "Commutation function: the deaths, discounted to age 0", FOUR_PLACES),
    "Mx": Words("M", "Commutation function: the sum of C from this age on", TWO_PLACES),
    "Rx": Words("R", "Commutation function: the sum of M from this age on", TWO_PLACES),
    "extrapolated": Words("Extrapolated", "Whether it rests on rates outside the data, or closed"),
    "closure": Words("Closure", "How the rates are continued beyond the ages of the data"),
    "closure_age": Words("Closure from age", "The age from which the closure gives the rates"),
    "closing_age": Words("Closing age", "The last age of the life table, whose q is 1"),
    "interval_assumes": Words("The interval assumes", "What it takes as known outside the data"),
    "rates_date": Words("Date of the rates", "2025.5 means the calendar year 2025", "0.0#"),
    "improvement": Words("Improvement", "The future improvement that is assumed"),
    "valued_life": Words("Valued life", "The covariates or rating of the life that is valued"),
    "issue_age": Words("Issue age", "The age at selection"),
    "duration": Words("Duration", "The whole years since selection"),
    "actual": Words("Actual", "The deaths, or their amount if the weight is amounts", COUNT),
    "expected": Words("Expected", "The deaths, or amount, that the basis expects", TWO_PLACES),
    "ratio": Words("A/E", "Actual over expected", PERCENT),
    "variance": Words("Variance", "The variance of the actual deaths", TWO_PLACES),
    "deviation": Words("Deviation", "Actual less expected, in standard deviations", TWO_PLACES),
    "tested_as": Words("Tested in", "The group of ages in which this age was tested"),
    "tested_deviation": Words("Its deviation", "That of the group of ages tested", TWO_PLACES),
    "graduated_rate": Words("Graduated rate", "The expected deaths for a unit of exposure", RATE),
    "split": Words("Split", "What the experience is divided by"),
    "level": Words("Level", "The band or category"),
    "baseline": Words("Baseline", "The law of mortality of a life of frailty 1"),
    "n_parameters": Words("Parameters", "Their number, or effective number", COUNT),
    "loglik": Words("Log-likelihood", "The log-likelihood at the estimates", TWO_PLACES),
    "likelihood": Words("Likelihood", "The kind of likelihood that was maximised"),
    "aic": Words("AIC", "Akaike's information criterion. Less is better", TWO_PLACES),
    "bic": Words("BIC", "The Bayesian information criterion. Less is better", TWO_PLACES),
    "qaic": Words("QAIC", "The AIC, allowing for the variance ratio", TWO_PLACES),
    "qbic": Words("QBIC", "The BIC, allowing for the variance ratio", TWO_PLACES),
    "variance_ratio": Words("Variance ratio", "The over-dispersion allowed for", TWO_PLACES),
    "converged": Words("Converged", "Whether the fit or the chains converged"),
    "selected": Words("Selected", "Whether this is the model that is valued"),
    "rank": Words("Rank", "Its place in the group, with the best as 1", PLAIN),
    "parameter": Words("Parameter", "The name of the parameter"),
    "estimate": Words("Estimate", "The estimate of the parameter"),
    "se": Words("Standard error", "The standard error of the estimate"),
    "fixed": Words("Fixed", "Whether the parameter was held, and not estimated"),
    "test": Words("Test", "The test of fit"),
    "statistic": Words("Statistic", "The test statistic", FOUR_PLACES),
    "df": Words("Degrees of freedom", "Those of the test", COUNT),
    "p_value": Words("p", "The chance of so large a statistic by chance alone", FOUR_PLACES),
    "adjusted_p_value": Words("Adjusted p", "The p, allowing for the other tests", FOUR_PLACES),
    "passed": Words("Passed", "Whether it passed. Blank if it was void or could not be run"),
    "matters": Words("Matters", "Whether the study should have this term"),
    "at_risk": Words("At risk", "The number of records at risk at this exact age", COUNT),
    "survival": Words("Survival", "The Kaplan-Meier estimate of survival", FOUR_PLACES),
    "survival_se": Words("Its standard error", "Greenwood's standard error", RATE),
    "cumulative_hazard": Words("Cumulative hazard", "The Nelson-Aalen estimate", FOUR_PLACES),
    "cumulative_hazard_se": Words("Its standard error", "Aalen's standard error", RATE),
    "fitted_survival": Words("Fitted survival", "Survival under the selected model", FOUR_PLACES),
    "covariate": Words("Covariate", "The covariate, or a factor and its level"),
    "hazard_ratio": Words("Hazard ratio", "The exponential of the estimate", FOUR_PLACES),
    "deaths_left_out": Words("Deaths left out", "Those so far that could not be used", COUNT),
    "cluster_name": Words("Cluster", "The name of the cluster"),
    "subcluster_name": Words("Subcluster", "The name of the cluster within it"),
    "n_lives": Words("Lives", "The number of records in the cluster", WHOLE),
    "frailty": Words("Frailty", "The mean frailty, given the cluster's experience", FOUR_PLACES),
    "relative_frailty": Words("Relative frailty", "Its frailty over its cluster's", FOUR_PLACES),
    "mean_frailty": Words("Mean frailty", "The mean frailty of the survivors", FOUR_PLACES),
    "frailty_variation": Words("Variation", "Its coefficient of variation", FOUR_PLACES),
    "class": Words("Class", "The risk class, from the least frail"),
    "share": Words("Share", "The class's share of the survivors", PERCENT),
    "product": Words("Product", "The annuity, assurance or premium"),
    "term": Words("Term", "The term in years. Blank for the whole of life"),
    "interest": Words("Interest", "The effective yearly rate of interest", FINE_PERCENT),
    "value": Words("Value", "The expected present value, for a benefit of 1", EPV),
    "period_value": Words("Period value", "The value with no future improvement", EPV),
    "ultimate_value": Words("Ultimate value", "The value for a life past the select period", EPV),
    "change": Words("Change", "The change from the value on the selected basis", CHANGE),
    "deferment": Words("Deferment", "The years until the benefit starts"),
    "frequency": Words("Frequency", "The number of payments in a year"),
    "method": Words("Method", "How survival between birthdays is found"),
    "beyond_data": Words(
        "Beyond the data", "The chance that it is in force at ages outside the data", PERCENT
    ),
    "beyond_rates": Words(
        "Beyond the rates", "The share who still hold the contract where the rates end", PERCENT
    ),
    "years_in_force": Words("Years in force", "The years since the policy was issued"),
    "life": Words("Life", "Which partner"),
    "age_first": Words("First life's age", "The age of the first partner"),
    "age_second": Words("Second life's age", "The age of the second partner"),
    "multiple": Words("Multiple", "The multiple of the table at which A/E is 100%", PERCENT),
    "age_shift": Words("Age rating", "The years to add to ages for an A/E of 100%", TWO_PLACES),
    "table": Words("Table", "The name of the candidate table"),
    "title": Words("Title", "What the basis would call the table"),
    "mean_age": Words("Mean age", "The mean of the ages that the row covers", ONE_PLACE),
}

_LIABILITY = Words("Value", "The expected present value of the policies' benefits", MONEY)
_TERM = Words("Term", "The factor, covariate or interaction")
_DEATHS = Words("Actual deaths", "The number of deaths", COUNT)
_OWN = {
    "actual_expected": {
        "actual": _DEATHS,
        "expected": Words("Expected deaths", "The deaths that the basis expects", ONE_PLACE),
    },
    "late_reports": {
        "month": Words("Month of death", "The month, or all for the whole study"),
        "reported": Words("Reported", "The deaths that have been reported", COUNT),
        "share_reported": Words("Share reported", "Those reported, over all deaths", PERCENT),
        "to_come": Words("Still to come", "The deaths that are not yet reported", ONE_PLACE),
    },
    "improvement": {"rate": Words("Rate", "The yearly rate of improvement", FINE_PERCENT)},
    "table_comparison": {
        "stated_multiple": Words("Stated multiple", "The multiple in its settings", PERCENT),
        "stated_age_shift": Words("Stated age rating", "The age rating in its settings"),
        "share_of_deaths": Words("Share of deaths", "Those at ages that it covers", PERCENT),
        "shape_deviance": Words("Deviance", "The measure by which it is ranked", TWO_PLACES),
        "shape_chi_square": Words("Chi-square", "By age, with the level fitted", TWO_PLACES),
        "shape_df": Words("Degrees of freedom", "Those of the test of its shape", COUNT),
        "shape_p_value": Words("p of shape", "The p of the test of its shape", FOUR_PLACES),
        "scaled_value": Words("Value at its multiple", "The value at the fitted multiple", EPV),
    },
    "table_ratios": {
        "label": Words("Label", "The candidate's label in the figure"),
        "ages": Words("Ages", "The band of ages"),
        "scaled_ratio": Words("Scaled A/E", "A/E with the table at its fitted multiple", PERCENT),
    },
    "credibility": {
        "method": Words("Method", "The method of credibility"),
        "credibility": Words("Credibility", "The weight on the group's own A/E", FOUR_PLACES),
        "complement": Words("Blended with", "The A/E that has the rest of the weight", PERCENT),
        "blended_ratio": Words("Blended A/E", "The credibility-weighted A/E", PERCENT),
    },
    "fits": {"frailty": Words("Frailty", "The distribution of the frailty")},
    "level_and_slope": {
        "slope": Words("Slope", "The yearly rise in the log of the force of mortality", RATE),
        "mu": Words("Level", "The force of mortality, averaged over the ages at death", RATE),
        "level_from": Words("Level from", "Whether the deaths, a table or nothing gives the level"),
    },
    "select_effects": {"ratio": Words("Share", "The force over the ultimate force", PERCENT)},
    "shock_years": {
        "weight": Words("Weight", "Whether deaths are counted by lives or by amounts"),
        "expected": Words("Expected", "At the level of the other years", ONE_PLACE),
        "log_level": Words("Log of the level", "The logarithm of 1 plus the excess", FOUR_PLACES),
        "excess": Words("Excess", "The share by which the force of mortality is higher", CHANGE),
    },
    "modal_ages": {
        "alpha": Words("Alpha", "The law's force of mortality at age 0"),
        "beta": Words("Beta", "The yearly rise in its logarithm", RATE),
        "m": Words("Modal age", "The modal age at death", TWO_PLACES),
        "s": Words("Dispersion", "1 over beta, in years", TWO_PLACES),
    },
    "posterior": {
        "prior": Words("Prior", "The prior distribution"),
        "mean": Words("Mean", "The posterior mean"),
        "sd": Words("Standard deviation", "The posterior standard deviation"),
        "mcse": Words("Monte Carlo error", "The Monte Carlo standard error of the mean"),
        "median": Words("Median", "The posterior median"),
        "lower": Words("Lower 95% limit", "The lower limit of the 95% credible interval"),
        "upper": Words("Upper 95% limit", "The upper limit of the 95% credible interval"),
        "r_hat": Words("R-hat", "Near 1 if the chains agree", FOUR_PLACES),
        "ess": Words("Effective draws", "The effective sample size", WHOLE),
    },
    "dic": {
        "dbar": Words("Mean deviance", "The posterior mean of the deviance", TWO_PLACES),
        "dhat": Words("Plug-in deviance", "The deviance at the posterior's centre", TWO_PLACES),
        "p_d": Words("pD", "The effective number of parameters", TWO_PLACES),
        "dic": Words("DIC", "The deviance information criterion. Less is better", TWO_PLACES),
        "p_v": Words("pV", "Half the variance of the deviance", TWO_PLACES),
        "dic_mcse": Words("Monte Carlo error", "That of the DIC", TWO_PLACES),
    },
    "couple_survival": {"fitted": _COMMON["fitted_survival"]},
    "couple_quantiles": {
        "share": Words("Share", "The level of the quantile", PERCENT),
        "observed": Words("Observed", "The quantile of the Kaplan-Meier curve", TWO_PLACES),
        "fitted": Words("Fitted", "The quantile of the fitted curve", TWO_PLACES),
    },
    "kendalls_tau": {
        "from_birth": Words("From birth", "The model's tau for the ages at death", FOUR_PLACES),
        "expected": Words("Expected", "The model's tau for the pairs seen", FOUR_PLACES),
        "observed": Words("Observed tau", "Kendall's tau of the pairs seen", FOUR_PLACES),
        "pairs": Words("Pairs", "The number of comparable pairs", WHOLE),
    },
    "crossings": {
        "column": Words("Column", "The grouping column in which the two differ"),
        "lighter": Words("Lighter", "The group with the lighter mortality overall"),
        "heavier": Words("Heavier", "The group with the heavier mortality overall"),
        "lighter_by": Words("Lighter by", "How much lighter it is overall", PERCENT),
        "rates": Words("Rates", "Whether they cross in the life table or along a cohort"),
        "ages": Words("Ages", "The ages at which the lighter group has the higher q"),
        "most_above": Words("Most above", "The most by which its q is higher", PERCENT),
    },
    "factors": {
        "term": _TERM,
        "one_way": Words("One way", "Its A/E over the reference level's", PERCENT),
        "relativity": Words(
            "Relativity", "Against the reference, other terms allowed for", PERCENT
        ),
        "estimate": Words("Log relativity", "The logarithm of the relativity", FOUR_PLACES),
        "se": Words("Standard error", "That of the logarithm, with over-dispersion", FOUR_PLACES),
        "poisson_se": Words("Poisson error", "The standard error with no dispersion", FOUR_PLACES),
        "deviance": Words("Deviance", "The deviance of the regression", TWO_PLACES),
        "residual_df": Words("Residual degrees of freedom", "Those of the regression", COUNT),
    },
    "further_factors": {"term": _TERM},
    "frailty_by_factors": {
        "added": Words("Term added", "The term that is added to those above it"),
        "variance": Words("Frailty variance", "The variance that is left", FOUR_PLACES),
        "explained": Words("Explained", "The share of the first variance that has gone", PERCENT),
    },
    "cox": {"estimate": Words("Log hazard ratio", "The covariate's effect", FOUR_PLACES)},
    "aalen": {"estimate": Words("Added hazard", "What one unit has added up to this age")},
    "relative_risk": {
        "relative_risk": Words(
            "Relative risk", "The force if the partner died at that age, over if alive", FOUR_PLACES
        )
    },
    "frailty_classes": {
        "above": Words("Frailty above", "The lower bound of the class"),
        "up_to": Words("Frailty up to", "The upper bound of the class"),
        "annuity_due": Words("Annuity-due", "The value of 1 a year for life, in advance", EPV),
        "annuity_rate": Words("Annuity rate", "1 over the annuity-due", FINE_PERCENT),
        "enhancement": Words("Enhancement", "Its annuity rate over the population's", CHANGE),
        "variance": Words("Frailty variance", "The variance of the frailty", FOUR_PLACES),
    },
    "exports": {
        "csv": Words("CSV file", "The file of the rates as CSV"),
        "xtbml": Words("XTbML file", "The file of the rates as XTbML"),
        "scale": Words("Scale file", "The file of the fitted rates of improvement"),
        "age_basis": Words("Age basis", "The birthday by which the rates' ages are counted"),
        "rate_interval": Words("Rate interval", "Whether a rate is for a life year or policy year"),
        "base_year": Words("Base year", "The calendar year to which the rates apply"),
        "first_age": Words("First age", "The youngest age with a rate"),
        "last_age": Words("Last age", "The oldest age with a rate"),
        "select_period": Words("Select period", "The number of years of select rates"),
        "decimals": Words("Decimals", "The places to which q is rounded"),
        "largest_rounding": Words(
            "Largest rounding",
            "The most that rounding moved a rate, as a share of it",
            FINE_PERCENT,
        ),
        "description": Words("Description", "What the rates are"),
        "warning": Words("Warning", "Any caution about the export"),
    },
    "reserves": {"value": Words("Reserve", "The net premium reserve, for a benefit of 1", EPV)},
    "couple_epv": {
        "net_single_premium": Words("Net single premium", "The value times the benefit", MONEY),
        "independent": Words("If independent", "The value if the lives were independent", EPV),
        "ratio": Words("Ratio", "The value over that for independent lives", FOUR_PLACES),
        "separate": Words("Without frailty", "The value if fitted without frailty", EPV),
        "separate_ratio": Words("Its ratio", "The value over that without frailty", FOUR_PLACES),
    },
    "portfolio_totals": {
        "policies": Words("Policies", "The number of policies", COUNT),
        "amount": Words("Amount", "Their yearly pensions or sums assured", MONEY),
        "value": _LIABILITY,
        "valuation_year": Words("Valuation year", "The calendar year of the valuation", PLAIN),
        "valuation_date": Words("Valuation date", "The day at which the policies are valued"),
    },
    "portfolio_comparison": {
        "basis": Words("Basis", "The mortality on which the policies are valued"),
        "value": _LIABILITY,
    },
    "portfolio_sensitivities": {
        "value": _LIABILITY,
        "duration": Words("Duration", "The payments' mean term, by present value", TWO_PLACES),
        "modified_duration": Words(
            "Modified duration", "The per cent fall for a point more of interest", TWO_PLACES
        ),
        "interest_down": Words("Interest -1 point", "The value with rates a point lower", MONEY),
        "interest_up": Words("Interest +1 point", "The value with rates a point higher", MONEY),
        "one_year_younger": Words("A year younger", "The value if rated a year down", MONEY),
        "one_year_older": Words("A year older", "The value if rated a year up", MONEY),
    },
    "portfolio_risk": {
        "source": Words("Source", "What varies: who dies, the basis, a shared frailty, or all"),
        "value": _LIABILITY,
        "mean": Words("Mean", "The mean of the present value", MONEY),
        "sd": Words("Standard deviation", "That of the present value", MONEY),
        "margin": Words("Margin", "The excess of the 99.5th percentile over the value", CHANGE),
        "diversifiable": Words("Diversifiable", "The share of variance that size removes", PERCENT),
    },
    "cash_flows": {
        "future_year": Words("Future year", "The year from the valuation, with the first as 1"),
        "calendar_year": Words("Calendar year", "The calendar year in which it starts", PLAIN),
        "payments": Words("Payments", "The payments that are expected in the year", MONEY),
        "present_value": Words("Present value", "Their value at the valuation date", MONEY),
    },
    "life_expectancy": {"age_now": Words("Age now", "The life's age at the valuation date")},
}

# The column whose interval is a table's `lower` and `upper`.
_ESTIMATES = {
    "aalen": "estimate",
    "actual_expected": "ratio",
    "cluster_frailty": "frailty",
    "couple_epv": "value",
    "cox": "estimate",
    "epv": "value",
    "factors": "relativity",
    "frailty_by_factors": "variance",
    "frailty_tests": "estimate",
    "graduation": "graduated_rate",
    "kendalls_tau": "observed",
    "late_reports": "to_come",
    "life_expectancy": "ex_complete",
    "parameters": "estimate",
    "portfolio_totals": "value",
    "reserves": "value",
    "select_effects": "ratio",
    "shock_years": "excess",
    "subcluster_frailty": "frailty",
    "table_comparison": "ratio",
    "table_ratios": "ratio",
}
_CRUDE = {"mu": "crude_mu", "q": "crude_q"}
_SUMS = ("deaths", "central_exposure", "initial_exposure", "actual", "expected", "to_come")


def column_words(table: str, column: str) -> Words | None:
    """None for a column that is not the project's own, such as one of `by`."""
    if words := _OWN.get(table, {}).get(column) or _COMMON.get(column):
        return words
    stem, _, ending = column.rpartition("_")
    if stem == "quantile" and ending.isdigit():
        share = f"{int(ending) / 10:g}%"
        return Words(f"{share} quantile", f"The cost is below this with a chance of {share}", MONEY)
    if ending == "amount":
        return _by_amounts(table, stem)
    if ending in ("lower", "upper"):
        if stem.endswith("_at"):
            return _at_a_limit_of_the_variance(table, stem.removesuffix("_at"), ending)
        if table.startswith("exposure"):
            stem = _CRUDE.get(stem, stem)
        return _limit(table, stem or _ESTIMATES.get(table, ""), ending)
    return None


def _by_amounts(table: str, column: str) -> Words | None:
    if (words := column_words(table, column)) is None:
        return None
    heading = f"{words.heading} by amounts"
    if column in _SUMS:
        return Words(heading, "With each life weighted by its amount", MONEY)
    return replace(words, heading=heading, meaning=f"{words.meaning}, by amounts")


def _limit(table: str, column: str, end: str) -> Words | None:
    if (words := column_words(table, column)) is None:
        return None
    meaning = f"The {end} limit of the 95% interval of “{words.heading}”"
    return Words(f"{end.capitalize()} 95% limit", meaning, words.number_format)


def _at_a_limit_of_the_variance(table: str, column: str, end: str) -> Words | None:
    if (words := column_words(table, column)) is None:
        return None
    meaning = f"{words.meaning}, at the {end} 95% limit of the frailty's variance"
    return Words(f"{words.heading} at the {end} limit", meaning, words.number_format)
