"""One file a model. Each turns its parameters into a `Process`."""
