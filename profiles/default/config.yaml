# Snakemake reads this by itself. frailgrad locks each results folder with a lock that dies with
# the run, so after a killed run the same command finishes the work with no --unlock.
nolock: true
rerun-incomplete: true
# A study that fails does not stop the others.
keep-going: true
# Jobs hand their work to processes that they share, so they need no Snakemake of their own.
force-use-threads: true
# An input that is newer than a result but unchanged, as in a copied folder, rebuilds nothing.
max-checksum-file-size: 1000000000
# The jobs are few, so the default scheduler's solver costs more than it saves.
scheduler: greedy
