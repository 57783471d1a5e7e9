.PHONY: bench

# Prints the figures in docs/performance.md. ARGS=--help lists the parts and sizes.
bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks.scale $(ARGS)
