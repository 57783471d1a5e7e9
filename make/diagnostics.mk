.PHONY: wear arrival-order

# Prints the figures in docs/condition-monitoring.md.
wear: install
	$(BIN)/python benchmarks/wear.py $(ARGS)

HISTORIES ?= 200

# Delivers many more shuffled histories than the test suite has time for.
arrival-order: $(VENV)/.installed-dev
	HISTORIES=$(HISTORIES) $(BIN)/pytest tests/diagnostics/test_arrival_order.py \
		tests/reports/test_random_histories.py
