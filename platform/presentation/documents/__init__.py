"""PDF and XLSX files, for exports, reports and any other part that prints."""
