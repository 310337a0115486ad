"""The report as web pages. Their templates, styles and scripts are in `report/assets`."""
