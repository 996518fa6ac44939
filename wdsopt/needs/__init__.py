"""What a network must meet, the scorer that searches use, and the check with EPANET."""
