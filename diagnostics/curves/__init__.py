"""Point machines' curves, each held against its own machine's reference.

`samples`, `phases`, `reference` and `comparing` need numpy, which is slow to load. The other
modules import them only inside the functions that have a curve in hand.
"""
