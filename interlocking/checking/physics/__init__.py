"""The physical judge. It sees where vehicles, blades and barriers truly are, and knows no rule."""
