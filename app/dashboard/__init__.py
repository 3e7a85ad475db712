"""The pricing page, and the feeds for other dashboards."""
