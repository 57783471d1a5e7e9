.PHONY: bench-reporting

# A year's availability for 2,000 elements, and the memory of exports of up to a million events.
bench-reporting: install
	$(BIN)/python benchmarks/reporting.py
