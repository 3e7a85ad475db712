"""The grid-free method for processes that do not depend on the price.

Write each jump as a phase in which the level moves at once by an exponential amount. The path is then
continuous, so it leaves a window through an end, in one of finitely many phases, and every value function
is a sum of exponentials in the level. See docs/method.md.
"""
