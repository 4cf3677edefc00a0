# Everything is installed into .venv. Nothing is needed but Python 3.11 to 3.13 and make.

VENV ?= .venv
EXTRAS ?= voice,lyrics
# Where `make figures` keeps the public data and the sets: several gigabytes.
DATA ?= .data
SETS ?= recordings melodies choruses

BIN := $(VENV)/bin
SUPPORTED := import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))
PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11 python; do \
	$$python -c '$(SUPPORTED)' 2>/dev/null && echo $$python && break; done)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable
ALL_EXTRAS := voice,lyrics,links,cluster,dev,benchmarks
# Exits with 3 only for a missing token. A wrong setting is left to `sabi run`, which explains it.
HAS_TOKEN := from bot.settings import load_settings; raise SystemExit(0 if load_settings().discord_token else 3)

.PHONY: help run demo install test lint deployment figures constraints
.DELETE_ON_ERROR:

help: ## List these targets
	@sed -n 's/^\([a-z]*\):.*## /\1	/p' Makefile | expand -t 14

run: install ## Install and start the bot; with no token, run the demo
	@$(BIN)/python -c '$(HAS_TOKEN)' 2>/dev/null; [ $$? = 3 ] || exec $(BIN)/sabi run; \
	$(BIN)/sabi demo && printf '%s\n' '' \
		'To start the bot, it needs a Discord token:' \
		'  1. Create an application at https://discord.com/developers/applications.' \
		'  2. Under Bot, press Reset Token and copy the token.' \
		'  3. Copy .env.example to .env, and put the token after DISCORD_TOKEN=.' \
		'  4. Run `make run` again. It prints the link that invites the bot.' \
		'The sabi command is $(BIN)/sabi.'

demo: install ## Try all three jobs on made-up music
	@$(BIN)/sabi demo

install: $(VENV)/installed-$(or $(EXTRAS),none) ## Install the sabi command into .venv

test: $(VENV)/installed-$(ALL_EXTRAS) ## Run the tests
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/installed-$(ALL_EXTRAS) ## Run Ruff and strict mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

deployment: ## Check the Compose files, the systemd unit, the workflow and the scripts with their own tools
	@sh deploy/check.sh

figures: install $(foreach set,$(SETS),$(DATA)/sets/$(firstword $(subst +, ,$(set)))/complete) ## Fetch the public data, build the sets and score Sabi
	$(BIN)/python -m benchmarks.score $(DATA)/sets $(SETS)

# audioop-lts is only installed from Python 3.13 on, so its pin is carried over.
constraints: $(VENV)/pyvenv.cfg ## Upgrade every dependency and pin the result; use Python 3.11
	$(BIN)/python -m pip install --quiet --upgrade --upgrade-strategy eager --editable '.[$(ALL_EXTRAS)]'
	{ grep ^audioop-lts constraints.txt; $(BIN)/python -m pip freeze --exclude-editable; } | sort -f -o constraints.txt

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
		echo 'Sabi needs Python 3.11, 3.12 or 3.13. Install one, or name it: make PYTHON=/path/to/python'; exit 1; }
	@$(PYTHON) -m venv $(VENV) >/dev/null 2>&1 || { \
		$(PYTHON) -m venv --without-pip $(VENV) && $(PYTHON) -m pip --python $(BIN)/python install --quiet pip; } || { \
		echo 'This Python cannot make an environment with pip. On Debian or Ubuntu: apt install python3-venv'; exit 1; }
