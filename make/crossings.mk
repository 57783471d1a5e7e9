.PHONY: warning-time

# Redraws the plot in docs/crossing-design.md, and prints its figures.
warning-time: install
	$(BIN)/python benchmarks/warning_time.py docs/images/warning-time.svg
