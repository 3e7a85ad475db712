"""The API's documents. Schemas check shape and type; the solver objects that they build check ranges."""
