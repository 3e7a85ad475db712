"""One file a contract. Each is written in terms of the paper's quantities, and works under every model."""
