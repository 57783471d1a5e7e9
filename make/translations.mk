.PHONY: translations

# Brings the .po files up to date with the source, and compiles them. See docs/languages.md.
translations: $(VENV)/.installed-dev
	$(BIN)/python -m tools.translations
