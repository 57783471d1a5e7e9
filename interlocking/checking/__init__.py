"""The safety monitor, and the explorer that works a layout under it."""
