"""`frailgrad.run` and `frailgrad.load`: a study from Python, without the workflow."""
