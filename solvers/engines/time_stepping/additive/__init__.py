"""Models whose increments do not depend on the price, so that only the distance below the peak matters."""
