"""The Tanks page. Its goal is the cheapest tanks for the needs, or the ranking of a trial tank."""
