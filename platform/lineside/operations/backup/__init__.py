"""A whole installation in one file, which any supported PostgreSQL can take back."""
