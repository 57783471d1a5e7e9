"""What a site looked like at any instant, read straight from its state events."""
