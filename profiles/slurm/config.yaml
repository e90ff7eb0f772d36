# frailgrad run study.yaml -- --profile slurm      (needs: pip install ".[slurm]")
# Name your account and partition with: --default-resources slurm_account=... slurm_partition=...
executor: slurm
jobs: 50
latency-wait: 60
slurm-init-seconds-before-status-checks: 5
