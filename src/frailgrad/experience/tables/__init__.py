"""Mortality tables and improvement scales, as their publishers give them."""
