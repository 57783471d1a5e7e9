"""The upload page, and the pages that follow from it."""
