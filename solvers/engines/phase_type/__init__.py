"""The phase-type engine: grid-free, for Markov additive processes, whose increments ignore the price.

The jump law is written as a sum of exponentials: exactly for Kou's hyperexponential law, and otherwise by a
fit. Each exponential is a phase in which the level slides at no cost in time, which embeds the process in a
continuous fluid one. That leaves a window through an end, in one of finitely many phases, so every value
function is a sum of exponentials in the level, one for each root of ψ(z) = q.
"""
