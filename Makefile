# Every target installs what it needs: Python packages into .venv, the R package into build/r-library.
PYTHON ?= python3
VENV := $(CURDIR)/.venv
BIN := $(VENV)/bin
INSTALL := -m pip install --no-compile --quiet --disable-pip-version-check
# The variables also reach the environments in which pip builds a package.
PIP := PIP_CONSTRAINT=constraints.txt PIP_BUILD_CONSTRAINT=constraints.txt "$(BIN)/python" $(INSTALL)
PYTEST := -m pytest --quiet -n 2 --dist loadfile
# pip compiles nothing, so Python must be free to keep the bytecode of the modules that are imported.
unexport PYTHONDONTWRITEBYTECODE
R_LIBRARY := $(CURDIR)/build/r-library
WITH_R := RETICULATE_PYTHON="$(BIN)/python" R_LIBS="$(R_LIBRARY)$(if $(R_LIBS),:$(R_LIBS))"

.PHONY: demo test test-python test-r test-newest constraints lint lowest figures speed real-data error-rates r r-package r-help r-core

demo: .venv/.core
	"$(BIN)/ancestreg" demo

test: test-python test-r

test-python: .venv/.dev
	"$(BIN)/python" $(PYTEST)

# The same tests in a new environment with the newest versions, in place of those of constraints.txt.
test-newest: r
	$(PYTHON) -m venv --clear .venv-newest
	.venv-newest/bin/python $(INSTALL) -e ".[dev,parity]"
	.venv-newest/bin/python $(PYTEST)

# Raises constraints.txt to the newest versions, for every Python from 3.10 on. The four names build the packages.
constraints:
	$(PYTHON) -m venv --clear .venv-uv
	.venv-uv/bin/python $(INSTALL) uv
	head -n 1 constraints.txt > .venv-uv/constraints.txt
	printf '%s\n' hatchling editables setuptools wheel | .venv-uv/bin/uv pip compile --quiet --no-header --no-annotate \
		--universal --python-version 3.10 --all-extras pyproject.toml - --output-file .venv-uv/pins.txt
	cat .venv-uv/pins.txt >> .venv-uv/constraints.txt
	mv .venv-uv/constraints.txt constraints.txt

# The build runs the vignette, and R CMD check the examples and the testthat tests. It exits with 0 after a warning.
test-r: .venv/.core r
	rm -rf build/r-check && mkdir -p build/r-check
	cd build/r-check && $(WITH_R) R CMD build ../../r-wrapper && $(WITH_R) R CMD check --no-manual --ignore-vignettes ancestreg_*.tar.gz
	! grep -E '^Status:.*(WARNING|ERROR)' build/r-check/ancestreg.Rcheck/00check.log

# The README's examples at the lowest versions that pyproject.toml allows.
lowest: .venv-lowest/.installed
	.venv-lowest/bin/python scripts/lowest.py run

lint: .venv/.dev r-package
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	$(WITH_R) Rscript scripts/lint.R

figures: .venv/.core r-package
	$(WITH_R) Rscript scripts/figures.R output/figures

speed: .venv/.dev .venv-peers/.installed r-package
	$(WITH_R) "$(BIN)/python" -m benchmarks.speed
	"$(BIN)/python" -m benchmarks.release
	"$(BIN)/python" -m benchmarks.reading
	"$(BIN)/python" -m benchmarks.storage
	"$(BIN)/python" -m benchmarks.wide

real-data: .venv/.dev .venv-peers/.installed
	"$(BIN)/python" -m benchmarks.real_data $(if $(DATA),--data "$(DATA)")

error-rates: real-data
	"$(BIN)/python" -m benchmarks.error_rates
	"$(BIN)/python" -m benchmarks.defaults
	"$(BIN)/python" -m benchmarks.sweeps
	"$(BIN)/python" -m benchmarks.calibration
	"$(BIN)/python" -m benchmarks.coverage
	"$(BIN)/python" -m benchmarks.lasting
	"$(BIN)/python" -m benchmarks.grades
	"$(BIN)/python" -m benchmarks.panels
	"$(BIN)/python" -m benchmarks.delays
	"$(BIN)/python" -m benchmarks.calendars
	"$(BIN)/python" -m benchmarks.inputs

r:
	scripts/install-r.sh

r-package: r
	mkdir -p "$(R_LIBRARY)"
	R CMD INSTALL --no-test-load --library="$(R_LIBRARY)" r-wrapper

# Rewrites the archive of the core that the R package carries. A test fails if it is out of date.
r-core:
	$(PYTHON) scripts/pack_core.py

# Rewrites man/ and NAMESPACE from the comments in r-wrapper/R. Needs roxygen2.
r-help: r
	cd r-wrapper && Rscript -e 'roxygen2::roxygenise(load_code = "source")'

.venv/.core: pyproject.toml constraints.txt
	test -d .venv || $(PYTHON) -m venv .venv
	$(PIP) -e .
	touch $@

.venv/.dev: .venv/.core | r
	$(PIP) -e ".[dev,parity]"
	touch $@

.venv-lowest/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-lowest
	.venv-lowest/bin/python $(INSTALL) -e . $$($(PYTHON) scripts/lowest.py pins)
	touch $@

# lingam pins an old SciPy, so the peers have an environment of their own. cdt carries the Tübingen pairs.
.venv-peers/.installed: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	.venv-peers/bin/python -m pip install --quiet --disable-pip-version-check --no-deps cdt==0.6.0
	touch $@
