"""The limits and rules that every study must meet, and the final check with EPANET."""
