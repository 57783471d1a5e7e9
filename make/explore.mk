.PHONY: explore explore-invented

EXPLORE_STEPS ?= 1000000
EXPLORE_SEED ?= 1
EXPLORE_LAYOUTS ?= lipa $(if $(LINESIDE_OUTSIDE_DATA),$(LINESIDE_OUTSIDE_DATA)/osrd/small_infra.json)
EXPLORE_STATIONS ?= 200

# The long runs of docs/exploring.md.
explore: $(VENV)/.installed
	for layout in $(EXPLORE_LAYOUTS); do \
		$(BIN)/lineside layout explore $$layout --steps $(EXPLORE_STEPS) --seed $(EXPLORE_SEED) || exit; \
	done

explore-invented: $(VENV)/.installed-dev
	EXPLORE_STATIONS=$(EXPLORE_STATIONS) $(BIN)/pytest tests/diagnostics/safety/explore -k invented
