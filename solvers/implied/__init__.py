"""The value of one field at which a contract has a given price."""
