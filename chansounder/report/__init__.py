"""The report: its content, figures, tables and page."""
