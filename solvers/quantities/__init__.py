"""The paper's Laplace-domain quantities. Each file states one, and computes it on a chain and in phases."""
