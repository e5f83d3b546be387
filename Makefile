PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
PACKAGES := $(VENV)/$(if $(filter Windows_NT,$(OS)),Lib,lib/python*)/site-packages
BYTECODE := $(BIN)/python -m compileall -q -j 0 -x '[/\\]tests[/\\]'
COMPILED := $(foreach folder,garchcli/kernels garchcli/kernels/avx2,$(folder)/*.so $(folder)/*.pyd)
BUILD_INPUTS := pyproject.toml setup.py $(wildcard kernel_build/*.py garchcli/kernels/*.py garchcli/kernels/parts/*.py)

.PHONY: install demo test lint benchmark docs site clean

demo: install
	$(BIN)/garch ccc examples/ecb_returns.dta usd gbp

# The dependencies are installed while the kernels compile.
install:
	@$(MAKE) --no-print-directory --jobs 2 $(VENV)/dependencies $(VENV)/kernels

test: install $(VENV)/with-dev
	$(BIN)/python -m pytest -n auto --dist worksteal $(ARGS)

lint: $(VENV)/with-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

benchmark: install $(VENV)/with-benchmark
	$(BIN)/python benchmarks/run.py $(ARGS)

docs: install
	$(BIN)/python docs/commands.py
	$(BIN)/python tools/stubs.py

# The manual as a site, in build/site. Its search needs a web server, such as that of `mkdocs serve`.
site: $(VENV)/with-docs
	$(BIN)/python -m mkdocs build
	@echo "Open build/site/index.html. To search the manual too, run: $(BIN)/mkdocs serve"

clean:
	rm -rf $(VENV) build dist garchcli.egg-info $(COMPILED)

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

# Bytecode for all the dependencies and their tests would take longer than installing them. The libraries of
# a plain fit get it here, and Python writes the rest when it is first needed.
$(VENV)/dependencies: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python .ci/requirements.py > $@.txt
	$(BIN)/python -m pip install --quiet --no-compile --requirement $@.txt
	$(BYTECODE) $(addprefix $(PACKAGES)/,click numpy rich)
	touch $@

# The old kernels go first, so that one which fails to compile cannot hide behind its last build.
$(VENV)/kernels: $(BUILD_INPUTS) | $(VENV)/pyvenv.cfg
	rm -f $(COMPILED)
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	$(BIN)/python -m compileall -q garchcli
	touch $@

# The packages of an extra, without building garchcli again.
$(VENV)/with-%: pyproject.toml | install
	$(BIN)/python .ci/requirements.py $* > $@.txt
	$(BIN)/python -m pip install --quiet --requirement $@.txt
	$(BYTECODE) $(addprefix $(PACKAGES)/,matplotlib pandas scipy statsmodels)
	touch $@
