# Snakemake reads this by itself. frailgrad locks each results folder with a lock that dies with
# the run, so after a killed run the same command finishes the work with no --unlock.
nolock: true
rerun-incomplete: true
# A step's key covers its code, settings and inputs by content, and reaches Snakemake as a timestamp.
rerun-triggers: [mtime]
# The jobs are few, so the default scheduler's solver costs more than it saves.
scheduler: greedy
