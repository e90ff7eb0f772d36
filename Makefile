# make           every paper and study in config.yaml
# make test      lint, types and tests
# make crossing  the slower tests: settings in pairs, the same facts in other forms, and the report
# make bench     speed and memory beside the peers
# Each builds its own environment in .venv.

PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
READY := .venv/ready

# Without cached bytecode, every process compiles the libraries again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: all test pytest crossing lint bench lock generated graph clean

all: $(READY)
	$(BIN)/python -m snakemake --cores all --quiet rules reason host progress

test: lint pytest

# Each core runs its own tests, so NumPy's threads would only compete with them. Freed arrays stay
# in the process, as they do in the workflow's workers.
PYTEST := OMP_NUM_THREADS=1 MALLOC_MMAP_THRESHOLD_=16777216 MALLOC_TRIM_THRESHOLD_=67108864 \
	$(BIN)/python -m pytest --numprocesses auto

# These run many whole studies, and would take `make test` past ten minutes.
SLOW := tests/crossing tests/study/test_liability_movement.py tests/study/test_portfolio_risk.py \
	tests/study/test_deaths_only.py tests/papers/test_known_truth.py tests/papers/test_reruns.py \
	tests/study/test_first_screen.py tests/study/test_in_a_browser.py

pytest: $(READY)
	$(PYTEST) --dist loadfile $(addprefix --ignore ,$(SLOW))

crossing: $(READY)
	$(PYTEST) $(SLOW)

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/python tools/describe_settings.py --check
	$(BIN)/python tools/describe_api.py --check
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/python -m snakemake --lint

# The peers need an older pandas, so they have an environment of their own.
bench: $(READY)
	$(PYTHON) -m venv .venv/peers
	-.venv/peers/bin/python -m pip install --quiet --requirement envs/peers.txt
	$(BIN)/python benchmarks/speed.py --peer-python .venv/peers/bin/python $(ROWS)

$(READY): envs/requirements.txt pyproject.toml
	$(PYTHON) -m venv --clear .venv
	$(BIN)/python -m pip install --quiet --no-compile --no-deps --requirement envs/requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

# For maintainers, with uv installed: pin the dependencies afresh.
lock:
	uv pip compile pyproject.toml --extra test --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file envs/requirements.txt

# For maintainers: the schemas, docs/settings.md and docs/api.md, from the code.
generated: $(READY)
	$(BIN)/python tools/describe_settings.py
	$(BIN)/python tools/describe_api.py

# For maintainers, with Graphviz installed: the figure in docs/architecture.md.
graph: $(READY)
	$(BIN)/python -m snakemake --filegraph results/example/report.html | dot -Tsvg > docs/filegraph.svg

clean:
	rm -rf .venv .snakemake
