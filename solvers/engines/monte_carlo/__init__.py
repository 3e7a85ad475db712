"""Monte Carlo simulation: the second opinion on every other engine, and the last resort."""
