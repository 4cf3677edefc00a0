# Everything is installed into .venv. Nothing is needed but Python 3.11 to 3.14 and make.

VENV ?= .venv
EXTRAS ?= voice,lyrics
# Where `make figures` keeps the public data and the sets: several gigabytes.
DATA ?= .data
SETS ?= recordings melodies choruses
# Arguments for `make fuzz`.
FUZZ ?=
FIT ?= fingerprint voice scores vocals covers structure lyrics
UPGRADE ?= --upgrade

BIN := $(VENV)/bin
SUPPORTED := import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))
PYTHON ?= $(shell for python in python3 python3.13 python3.14 python3.12 python3.11 python; do \
	$$python -c '$(SUPPORTED)' 2>/dev/null && echo $$python && break; done)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable
ALL_EXTRAS := voice,lyrics,links,cluster,dev,benchmarks

.PHONY: help run demo install test fuzz lint deployment figures fit constraints
.DELETE_ON_ERROR:

help: ## List these targets
	@sed -n 's/^\([a-z]*\):.*## /\1	/p' Makefile | expand -t 14

run: install ## Install and start the bot; with no token, run the demo
	@exec $(BIN)/python deploy/start.py --venv '$(VENV)' --extras '$(EXTRAS)'

demo: install ## Try all three jobs on made-up music
	@$(BIN)/sabi demo

install: $(VENV)/installed-$(or $(EXTRAS),none) ## Install the sabi command into .venv

test: $(VENV)/installed-$(ALL_EXTRAS) ## Run the tests
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

fuzz: $(VENV)/installed-$(ALL_EXTRAS),fuzz ## Fuzz the parsers with atheris; needs x86 Linux and Python 3.11 to 3.13
	$(BIN)/python -m tests.fuzzing $(FUZZ)

lint: $(VENV)/installed-$(ALL_EXTRAS) ## Run Ruff and strict mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

deployment: ## Check the Compose files, the systemd unit, the workflow and the scripts with their own tools
	@sh deploy/check.sh

figures: install $(foreach set,$(SETS),$(DATA)/sets/$(firstword $(subst +, ,$(set)))/complete) ## Fetch the public data, build the sets and score Sabi
	$(BIN)/python -m benchmarks.score $(DATA)/sets $(SETS)

# The shipped numbers also need `jukebox` and `jpop` among the sets: see benchmarks/README.md.
fit: $(VENV)/installed-$(ALL_EXTRAS) $(foreach set,$(SETS),$(DATA)/sets/$(set)/complete) ## Fit every number in engine/models; FIT= names some fitters
	for fitter in $(FIT); do $(BIN)/python -m benchmarks.fit.$$fitter $(DATA)/sets || exit 1; done

# One resolution for every system and every supported Python, so it pins what only some of them install.
constraints: $(VENV)/pyvenv.cfg ## Upgrade every dependency and pin the result; with UPGRADE= only pin what is new
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --fork-strategy fewest $(UPGRADE) \
		--extra $(ALL_EXTRAS),fuzz --no-header --no-annotate --output-file constraints.txt

$(DATA)/sets/%/complete: | install
	$(BIN)/python -m benchmarks.sets --clones $(DATA)/clones --out $(DATA)/sets $*
	@touch $@

$(VENV)/installed-%: pyproject.toml constraints.txt $(VENV)/pyvenv.cfg
	@echo 'Installing Sabi into $(VENV). This takes a minute or two.'
	@$(INSTALL) '.$(if $(filter none,$*),,[$*])'
	@touch $@

# Debian and Ubuntu ship Python without ensurepip. A system pip can stand in for it.
$(VENV)/pyvenv.cfg:
	@$(or $(PYTHON),false) -c '$(SUPPORTED)' || { \
		echo 'Sabi needs Python 3.11 to 3.14. Install one, or name it: make PYTHON=/path/to/python'; exit 1; }
	@$(PYTHON) -m venv $(VENV) >/dev/null 2>&1 || { \
		$(PYTHON) -m venv --without-pip $(VENV) && $(PYTHON) -m pip --python $(BIN)/python install --quiet pip; } || { \
		echo 'This Python cannot make an environment with pip. On Debian or Ubuntu: apt install python3-venv'; exit 1; }
