"""A Weibull fit with late entry. Prints the seconds, the maximum, the shape and its error."""

import sys
import time

import pandas as pd
from lifelines import WeibullFitter

lives = pd.read_csv(sys.argv[1])
started = time.perf_counter()
fitted = WeibullFitter().fit(lives["exit_age"], lives["died"], entry=lives["entry_age"])
error = fitted.summary["se(coef)"]["rho_"]
print(time.perf_counter() - started, fitted.log_likelihood_, fitted.rho_, error)
