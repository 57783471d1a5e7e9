"""Level crossings: what a layout says about them, their logic and their equipment."""
