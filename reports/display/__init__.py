"""One wording and one set of tables for the page, the PDF and the workbook."""
