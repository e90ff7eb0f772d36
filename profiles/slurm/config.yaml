# frailgrad run study.yaml -- --profile slurm      (needs: pip install ".[slurm]")
# Name your account and partition with: --default-resources slurm_account=... slurm_partition=...
executor: slurm
jobs: 50
latency-wait: 60
slurm-init-seconds-before-status-checks: 5
# Rules that follow each other are submitted together, and so wait in the queue once.
groups:
  - fit_baselines=fits
  - fit_frailties=fits
  - test_graduations=audit
  - draw_figures=audit
  - build_life_table=valuation
  - value_products=valuation
