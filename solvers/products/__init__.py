"""One file a contract. Each turns its terms into a claim, and so works under every model."""
