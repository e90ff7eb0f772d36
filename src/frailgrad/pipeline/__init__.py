"""What the Snakemake workflow needs from Python: its plan, its jobs and its launch. Not public."""
