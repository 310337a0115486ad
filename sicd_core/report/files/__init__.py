"""The report as tables, for spreadsheets and for other programs."""
