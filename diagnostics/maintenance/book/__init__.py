"""The fault book: signing records, and finding those that bear on a fault."""
