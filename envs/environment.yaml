# conda env create -f envs/environment.yaml && conda activate frailgrad && pip install --no-deps .
name: frailgrad
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
