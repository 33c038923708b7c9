PYTHON ?= python3

.PHONY: demo test test-windows lint bench man

demo: .venv/.installed
	.venv/bin/cybci demo

# Many tests wait for a stream or a game, so three workers keep two cores busy.
test: .venv-dev/.installed
	.venv-dev/bin/pytest -n 3 --dist worksteal

test-windows: .venv-wine/.installed
	UNDER_WINE=1 .venv-dev/bin/pytest tests/portable.py

lint: .venv-dev/.installed
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	.venv-dev/bin/mypy
	.venv-dev/bin/lint-imports --no-cache

# Others: make bench BENCH=decoding (or artifacts, memory, steering, racing, tuning, recalibration, advice, no_skill)
BENCH ?= speed
bench: .venv-dev/.installed
	.venv-dev/bin/python -m benchmarks.$(BENCH)

man: .venv-dev/.installed
	.venv-dev/bin/python man/generate.py

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --editable .
	touch $@

.venv-dev/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-dev
	.venv-dev/bin/pip install --quiet --editable ".[dev]"
	touch $@

.venv-wine/.installed: .venv-dev/.installed tests/wine.sh
	tests/wine.sh --install
	touch $@
