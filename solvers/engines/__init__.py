"""The numerical methods. `select` chooses among them, and nothing outside this folder knows which it took."""
