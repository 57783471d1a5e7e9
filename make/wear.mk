.PHONY: wear

# Prints the figures in docs/condition-monitoring.md.
wear: install
	$(BIN)/python benchmarks/wear.py $(ARGS)
