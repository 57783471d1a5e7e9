.PHONY: chaos

CHAOS_BLOWS ?= 210
CHAOS_SEED ?= 1

# Kills and freezes processes that it starts itself, on loopback, and then audits the record.
chaos: $(VENV)/.installed-dev
	CHAOS_BLOWS=$(CHAOS_BLOWS) CHAOS_SEED=$(CHAOS_SEED) $(BIN)/pytest --capture=no tests/chaos
