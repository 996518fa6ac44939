"""Check a design with EPANET, and explain limits that cannot be met."""
