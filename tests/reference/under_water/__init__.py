"""Time under water, by direct recursions on dates, their limit, and simulation."""
