"""Books of trades: their values, totals and stress scenarios."""
