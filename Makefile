PYTHON ?= python3

# Tests start cybci hundreds of times, so Python must keep what it compiles.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo data quick test evaluate test-windows test-wheels lint bench man

demo: .venv/.installed
	.venv/bin/cybci demo

# The public recordings that tests read go into shared/, beside the checkout.
data: .venv-dev/.installed
	.venv-dev/bin/python scripts/download_recordings.py

QUICK = project/test_architecture project/test_api core/test_control core/test_track_games core/test_labels \
	core/test_maths files/test_foreign_formats files/test_rosneuro files/test_stored_formats files/test_vendors \
	commands/test_trend day/test_plan
quick: .venv-dev/.installed
	.venv-dev/bin/pytest -q -n 2 --dist worksteal $(QUICK:%=tests/%.py)

# Many tests wait for a stream or a game, so it takes four workers to keep two cores busy.
test: .venv-dev/.installed
	.venv-dev/bin/pytest -n 4 --dist worksteal

evaluate: .venv-dev/.installed
	.venv-dev/bin/pytest -n 2 --dist worksteal -m evaluation

test-windows: .venv-wine/.installed
	UNDER_WINE=1 .venv-dev/bin/pytest tests/project/portable.py

test-wheels: .venv-uv/.installed
	tests/support/wheels.sh .venv-uv/bin/uv

lint: .venv-dev/.installed
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	.venv-dev/bin/mypy
	.venv-dev/bin/lint-imports --no-cache

# docs/benchmarks.md names the others, as in: make bench BENCH=decoding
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

.venv-uv/.installed:
	$(PYTHON) -m venv .venv-uv
	.venv-uv/bin/pip install --quiet uv
	touch $@

.venv-wine/.installed: .venv-dev/.installed tests/support/wine.sh
	tests/support/wine.sh --install
	touch $@
