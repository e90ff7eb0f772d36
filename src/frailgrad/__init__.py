"""From policy data to audited frailty graduations, life tables and EPVs."""

__version__ = "0.1.0"
