"""Claims that are observed on dates, by stepping from one date to the next."""
