"""The archive's files, and reading the chain from them. `history.archive` decides what moves."""
