"""Steps the backward equation from pillar to pillar, where curves and dividends rule out one transform."""
