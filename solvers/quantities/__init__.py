"""The paper's Laplace-domain quantities. Each file states one as a transform, for the engines to solve."""
