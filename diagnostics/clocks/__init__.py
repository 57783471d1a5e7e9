"""Whether the clocks of a site's sources agree, and how far one is ahead of another."""
