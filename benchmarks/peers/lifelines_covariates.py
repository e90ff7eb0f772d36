"""A Weibull regression with late entry on the columns named after the file.

Prints the seconds, the maximum, each log hazard ratio and each one's standard error.
"""

import sys
import time

import numpy as np
import pandas as pd
from lifelines import WeibullAFTFitter

file, *names = sys.argv[1:]
lives = pd.read_csv(file, usecols=["entry_age", "exit_age", "died", *names])
started = time.perf_counter()
fitted = WeibullAFTFitter().fit(lives, "exit_age", "died", entry_col="entry_age")
seconds = time.perf_counter() - started

# Its effects are on the log of time. Times minus the shape, they are on the log hazard.
keys = [*(("lambda_", name) for name in names), ("rho_", "Intercept")]
*effects, log_shape = fitted.params_[keys]
ratios = -np.exp(log_shape) * np.array(effects)
slopes = np.column_stack([-np.exp(log_shape) * np.eye(len(names)), ratios])
covariance = slopes @ fitted.variance_matrix_.loc[keys, keys].to_numpy() @ slopes.T
print(seconds, fitted.log_likelihood_, *ratios, *np.sqrt(np.diag(covariance)))
