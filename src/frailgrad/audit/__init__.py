"""Tests of a graduation against the experience, and a verdict in plain words."""

from frailgrad.audit.audits import Audit, audit, audit_mortality
from frailgrad.audit.ratios import actual_over_expected
from frailgrad.audit.verdicts import Verdict
from frailgrad.settings.audit import Auditing

__all__ = ["Audit", "Auditing", "Verdict", "actual_over_expected", "audit", "audit_mortality"]
