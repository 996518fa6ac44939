PYTHON ?= python3
PORT ?= 5006
BIN := .venv/bin

.PHONY: browser kernels run test lint docs bench screenshots reproductions

run: .venv/.installed
	@echo "Open http://127.0.0.1:$(PORT)/app"
	$(BIN)/panel serve app --address 127.0.0.1 --port $(PORT) \
		--allow-websocket-origin 127.0.0.1:$(PORT) --allow-websocket-origin localhost:$(PORT)

test: browser
	$(MAKE) -j 2 kernels lint docs
	$(BIN)/pytest -n 2 --dist loadgroup

kernels: .venv/.installed-dev
	$(BIN)/python -m compileall -q wdsopt  # for the tests' many processes
	$(BIN)/python -m wdsopt.warm_up

lint: .venv/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.installed-dev
	$(BIN)/mkdocs build --strict --quiet

# About an hour on two cores. BENCH="costs tanks" picks some.
bench: browser
	$(BIN)/python -m benchmarks $(BENCH)

reproductions: .venv/.installed-dev
	$(BIN)/python -m benchmarks.reproductions

screenshots: browser
	$(BIN)/python -m docs.screenshots

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "wdsopt needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@ .venv/.installed


browser: .venv/.installed-dev
	@command -v chromium >/dev/null \
		|| command -v chromium-browser >/dev/null || command -v google-chrome >/dev/null \
		|| $(BIN)/playwright install chromium \
		|| { echo "The browser tests need Chromium on PATH, such as from: apt-get install chromium"; exit 1; }
