"""The paper's Markov chain: grids, generators, and the exit problem for each structure of chain."""
