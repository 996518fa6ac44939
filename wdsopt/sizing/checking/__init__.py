"""Check designs with EPANET: those that a search found, and those that a user gives."""
