"""Rules that staff make themselves, over contacts and states. See docs/maintainers/rules.md."""
