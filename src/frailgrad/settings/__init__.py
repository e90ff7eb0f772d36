"""Validated settings, one module a stage. Nothing here imports a numerical library."""
