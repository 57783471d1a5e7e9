.PHONY: fuzz-api

FUZZ_EXAMPLES ?= 200
FUZZ_SEED ?= 1

# Schemathesis in all its phases, against a server that the test starts on loopback.
fuzz-api: $(VENV)/.installed-dev
	FUZZ_EXAMPLES=$(FUZZ_EXAMPLES) FUZZ_SEED=$(FUZZ_SEED) \
		$(BIN)/pytest --capture=no tests/lineside/api/test_served.py -k schemathesis
