"""The paper's method: a continuous-time Markov chain (CTMC) that approximates any Markov model."""
