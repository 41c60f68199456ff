# ARGS passes settings on, as in: make min_se ARGS="precision=smoke seed=1"
PYTHON ?= python3
VENV ?= .venv
ARGS ?=
EXTRAS :=

BIN := $(VENV)/bin
# Running needs no extras, and testing no PyTorch. An environment that has more stays whole.
EVERYTHING := $(VENV)/.installed-to-learn
TOOLS := $(or $(wildcard $(EVERYTHING)),$(VENV)/.installed)
INSTALLED := $(or $(wildcard $(TOOLS)),$(VENV)/.installed-to-run)
# Python compiles the few modules that a run imports, unless it may not keep the result.
LAZY := $(if $(PYTHONDONTWRITEBYTECODE),,--no-compile)
EXPERIMENTS := $(filter-out plan energy,$(sort $(basename $(notdir $(wildcard conf/experiment/*.yaml)))))
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 8 --dist worksteal
SENSITIVITY := $(BIN)/xlmimo -m --config-dir examples/sensitivity experiment=headline

.PHONY: help install test test-quick lint docs learn reproduce ui sensitivity plan energy bench $(EXPERIMENTS)

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  %-22s%s\n", $$1, $$2 }' Makefile
	@echo
	@for name in $(EXPERIMENTS); do \
		printf '  %-22s%s\n' $$name "$$(sed -n 's/^  title: //p' conf/experiment/$$name.yaml)"; \
	done
	@echo
	@echo '  Pass settings with ARGS, as in: make min_se ARGS="precision=smoke seed=1"'

install: $(EVERYTHING) ## Create .venv with every extra; the other targets install just what they need

$(EVERYTHING): EXTRAS := [cluster,optuna,dev,learning]
$(VENV)/.installed: EXTRAS := [cluster,optuna,dev]
$(EVERYTHING) $(VENV)/.installed $(VENV)/.installed-to-run: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 14) or sys.exit("xlmimo needs Python 3.11 to 3.13: name one, as in make install PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --disable-pip-version-check $(LAZY) --constraint constraints.txt --editable '.$(EXTRAS)'
	touch $@

test: $(TOOLS) ## Run the tests; after make install, also those that need PyTorch
	$(PYTEST) $(ARGS)

test-quick: $(TOOLS) ## Run the tests that are not marked slow
	$(PYTEST) -m 'not slow' $(ARGS)

lint: $(EVERYTHING) ## Check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@# mypy needs experiments/ where it is installed: inside the package.
	@rm -rf build/typed && mkdir -p build/typed/xlmimo
	@cd build/typed/xlmimo && ln -s ../../../src/xlmimo/* ../../../experiments .
	$(BIN)/mypy build/typed/xlmimo benchmarks docs/update.py docs/tools

docs: $(TOOLS) ## Build the manual as a site, build/site/index.html
	$(BIN)/python docs/tools/reference.py
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict
	@echo 'To read and search it: $(BIN)/python -m http.server --bind 127.0.0.1 --directory build/site'

reproduce: $(INSTALLED) ## Reproduce the paper and write outputs/report.html
	$(BIN)/xlmimo reproduce $(ARGS)

ui: $(INSTALLED) ## Browse the runs in MLflow at http://127.0.0.1:5000
	$(BIN)/xlmimo ui $(ARGS)

sensitivity: $(INSTALLED) ## Sweep the assumptions that the paper leaves open
	$(SENSITIVITY) channel.stand_off_m=0,5,10,20 hydra.sweep.dir=outputs/sensitivity/stand_off $(ARGS)
	$(SENSITIVITY) channel.angular_spread_deg=5,10,20 hydra.sweep.dir=outputs/sensitivity/angular_spread $(ARGS)
	$(SENSITIVITY) channel.path_loss_exponent=3,3.5,4 hydra.sweep.dir=outputs/sensitivity/path_loss $(ARGS)

plan: $(INSTALLED) ## Plan the example site, or yours with ARGS=network.path=FILE
	$(BIN)/xlmimo experiment=plan $(if $(findstring network.path=,$(ARGS)),,network.path=examples/street_canyon.npz) $(ARGS)

energy: $(INSTALLED) ## Study bits per joule, and which subarrays to switch off, on both deployments
	$(BIN)/xlmimo experiment=energy $(ARGS)
	$(if $(findstring deployment=,$(ARGS))$(findstring network.path=,$(ARGS)),,$(BIN)/xlmimo experiment=energy deployment=cell_free $(ARGS))

learn: $(EVERYTHING) ## Train a neural power rule and rank it beside the optimum; installs PyTorch
	$(BIN)/python examples/learning/learned_power.py $(or $(ARGS),outputs/learn)

bench: $(TOOLS) ## Measure speed and quality against baselines
	$(BIN)/python -m benchmarks $(ARGS)

$(EXPERIMENTS): $(INSTALLED)
	$(BIN)/xlmimo experiment=$@ $(ARGS)
