"""Flat GET: a request as query parameters, and its answer as a table, for spreadsheets and dashboards."""
