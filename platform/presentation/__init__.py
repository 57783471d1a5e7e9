"""What all pages and files share: templates, tags, styles, wording, charts, PDF and XLSX."""
