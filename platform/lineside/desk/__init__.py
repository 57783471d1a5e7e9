"""The admin site's frame, home, search and accounts."""
