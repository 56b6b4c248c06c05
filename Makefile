# Each target first builds .venv from the pinned versions in requirements/.
PYTHON ?= python3
CORES ?= all
BIN := $(CURDIR)/.venv/bin

export PATH := $(BIN):$(PATH)
# Without bytecode, every job would compile the package's source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run examples replicate coverage test test-install test-tutorial test-slurm lint benchmark docs

run: .venv/run.done
	.venv/bin/snakemake --cores $(CORES) $(ARGS)

examples: .venv/run.done
	.venv/bin/snakemake --cores $(CORES) --configfile config/examples.yaml $(ARGS)

replicate: .venv/run.done
	.venv/bin/snakemake --cores $(CORES) --configfile config/replication.yaml $(ARGS)

coverage: .venv/run.done
	.venv/bin/snakemake --cores $(CORES) --configfile config/replication.yaml $(ARGS) \
		-- results/studies/coverage/comparison.parquet

test: .venv/test.done
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv/bin/pytest -n 2 --dist loadgroup $(ARGS)

test-install: .venv/test.done
	.venv/bin/pytest -m install tests/workflow/test_install.py $(ARGS)

test-tutorial: .venv/test.done
	.venv/bin/pytest -m tutorial tests/workflow/test_tutorial.py $(ARGS)

test-slurm: .venv/test.done
	.venv/bin/pytest -m slurm tests/workflow/test_slurm.py $(ARGS)

lint: .venv/test.done
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/snakemake --lint

benchmark: .venv/benchmark.done
	set -e; for script in $(filter-out benchmarks/timing.py,$(wildcard benchmarks/*.py)); do \
		echo "== $$script"; .venv/bin/python $$script; \
	done

docs: .venv/docs.done
	.venv/bin/python docs/config_page.py > docs/config.md
	.venv/bin/sphinx-build --quiet --fresh-env --fail-on-warning docs build/docs
	@echo "Open build/docs/index.html"

.venv/bin/python:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13) and "stageboot needs Python 3.11 to 3.13. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/run.done: pyproject.toml requirements/run.txt | .venv/bin/python
	.venv/bin/python -m pip install --quiet --compile -r requirements/run.txt
	.venv/bin/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	.venv/bin/python -m compileall -q src
	touch $@

.venv/%.done: requirements/%.txt .venv/run.done
	.venv/bin/python -m pip install --quiet --compile -c requirements/run.txt -r $<
	touch $@
