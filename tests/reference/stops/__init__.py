"""References for trailing stops."""
