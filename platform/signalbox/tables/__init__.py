"""The interlocking table as text, spreadsheet, PDF and page."""
