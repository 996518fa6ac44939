"""The assessment of today's network, and the side effects of a study's result."""
