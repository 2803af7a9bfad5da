# `make` lists the targets. Each creates the environment it needs in .venv.
# Pass options in ARGS: make run ARGS="--classroom"

.DEFAULT_GOAL := help
.PHONY: help run test test-all test-quick test-slow test-image test-conda test-versions test-lowest test-newest lock check-wheels lint format docs pictures benchmark load-test phase-map browser compiled clean

VENV ?= .venv
BIN := $(VENV)/bin
NEW_ENOUGH := -c 'import sys; sys.exit(sys.version_info < (3, 11))'
PYTHON ?= $(shell for name in python3 python python3.13 python3.12 python3.11; do \
	$$name $(NEW_ENOUGH) 2>/dev/null && echo $$name && break; done)
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
UV := $(BIN)/uv --quiet
# In their own order, the files of a folder follow each other and keep its server and browser.
SPREAD := -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder
# `make test-versions` makes $(VERSIONS)-lowest and $(VERSIONS)-newest, from these two Pythons.
VERSIONS ?= build/venv
OLDEST_PYTHON ?= 3.11
NEWEST_PYTHON ?= 3.13
PLATFORMS := x86_64-apple-darwin aarch64-apple-darwin x86_64-pc-windows-msvc \
	x86_64-manylinux_2_28 aarch64-manylinux_2_28

# The tests start dozens of Pythons, and each would translate the project's source again.
unexport PYTHONDONTWRITEBYTECODE

help:
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-13s  %s\n", $$1, $$2 }' Makefile

run: $(VENV)/.app  ## Start the dashboard
	@exec $(BIN)/qle serve $(ARGS)

# The longest tests are named first, so that no core idles at the end.
test: browser compiled  ## Run the tests to pass before a commit, a few in a browser included
	$(BIN)/pytest $(SPREAD) tests/browser/essentials tests/integration tests/unit qlecore $(ARGS)

test-all: test  ## Run those, and then the other browser, system and statistical tests
	$(BIN)/pytest $(SPREAD) tests/browser --ignore tests/browser/essentials tests/system \
		tests/validation $(ARGS)

test-quick: compiled  ## Run the unit tests alone
	$(BIN)/pytest $(SPREAD) tests/unit qlecore $(ARGS)

test-slow: browser compiled  ## Run the checks that take too long for CI
	$(BIN)/pytest $(SPREAD) -m slow $(ARGS)

test-image: browser  ## Build the image, and run both compose files before a browser
	bash tests/image/engine.sh $(BIN)/pytest tests/image $(ARGS)

test-conda: browser  ## Make the conda environment, and open its dashboard in a browser
	$(BIN)/pytest -rs tests/conda $(ARGS)

build/stand-in.tar: requirements.lock tests/image/stand_in.sh | $(VENV)/.created
	bash tests/image/stand_in.sh $(BIN)/python $@

test-versions: test-lowest test-newest  ## Run the tests at the lowest and the newest versions allowed

# Only the package's own dependencies go to their floors; the test tools are added as they come.
test-lowest: browser
	$(UV) venv --clear --python $(OLDEST_PYTHON) $(VERSIONS)-lowest
	$(UV) pip install --python $(VERSIONS)-lowest --resolution lowest-direct --editable ".[dask]"
	$(UV) pip install --python $(VERSIONS)-lowest --editable ".[dev]"
	$(VERSIONS)-lowest/bin/pytest $(SPREAD) $(ARGS)

test-newest: browser
	$(UV) venv --clear --python $(NEWEST_PYTHON) $(VERSIONS)-newest
	$(UV) pip install --python $(VERSIONS)-newest --upgrade --editable ".[dev]"
	$(VERSIONS)-newest/bin/pytest $(SPREAD) $(ARGS)

lock: $(VENV)/.dev  ## Update the image's lock file; ARGS=--upgrade takes the newest versions
	$(UV) pip compile pyproject.toml --python-platform linux --python-version 3.11 --no-annotate \
		--custom-compile-command "make lock" --output-file requirements.lock $(ARGS)

check-wheels: $(VENV)/.dev  ## Check that every dependency has a wheel for each platform
	@for platform in $(PLATFORMS); do for python in 3.11 3.12 3.13; do \
		echo "$$platform, Python $$python"; \
		$(UV) pip compile pyproject.toml --extra dask --only-binary :all: \
			--python-platform $$platform --python-version $$python >/dev/null || exit; \
	done; done

lint: $(VENV)/.dev node_modules/.installed  ## Check style, format, types and layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	npm run --silent lint

format: $(VENV)/.dev node_modules/.installed  ## Format the code
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	npm run --silent format

docs: $(VENV)/.dev  ## Build the manual into build/docs; any warning or broken link fails
	rm -rf build/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site $(ARGS) . build/docs
	@echo "Open build/docs/index.html"

pictures: browser  ## Retake the manual's pictures of the dashboard
	$(BIN)/python -m docs.site.pictures

benchmark: $(VENV)/.dev  ## Measure the simulator and the closure
	$(BIN)/python -m benchmarks $(ARGS)

load-test: browser  ## Measure the server under a class of thirty, on loopback
	$(BIN)/python -m benchmarks.classroom $(ARGS)

phase-map: $(VENV)/.app  ## Recompute the dashboard's heat map
	$(BIN)/qle sweep --x 0.05:1.95:20 --y 0.1:100:14:log --f 0.028 --rho 0.6 --N 10000 --L 50 \
		--start plus --burn-in 1000 --generations 2000 --seed 1 \
		--output app/qleapp/data/phase_map.nc --overwrite $(ARGS)

browser: $(VENV)/.dev
	@$(BIN)/python -m tests.support.chromium

# Otherwise each of the tests' processes would compile the same kernels.
compiled: $(VENV)/.dev
	$(BIN)/qle compile

clean:  ## Remove the environment and the caches
	rm -rf .venv node_modules .mypy_cache .pytest_cache .ruff_cache .hypothesis build dist
	find app benchmarks qlecore tests -name __pycache__ -prune -exec rm -rf {} +

# The empty files below mark finished steps, so an interrupted one is done again.
$(VENV)/.created:
	@"$(PYTHON)" $(NEW_ENOUGH) 2>/dev/null || { \
		echo "Python 3.11 or later is needed. Name one with: make PYTHON=/path/to/python" >&2; \
		exit 1; }
	"$(PYTHON)" -m venv $(VENV)
	@touch $@

$(VENV)/.app: pyproject.toml | $(VENV)/.created
	@echo "Installing the dashboard into $(VENV). This takes a minute or two."
	$(PIP) --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(VENV)/.created
	@echo "Installing the dashboard and its test tools into $(VENV). This takes a few minutes."
	$(PIP) uv
	@# uv is several times faster, but does not read pip's settings, such as a mirror.
	$(UV) pip install --python $(VENV) --compile-bytecode --editable ".[dev]" || \
		$(PIP) --editable ".[dev]"
	@touch $@ $(VENV)/.app

# Only the checks of JavaScript and CSS need Node.
node_modules/.installed: package-lock.json
	@command -v npm >/dev/null || { echo "Checking the JavaScript needs Node.js and npm." >&2; exit 1; }
	npm ci --silent --no-audit --no-fund
	@touch $@
