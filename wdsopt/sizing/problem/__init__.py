"""What is to be sized: the catalogue, the limits, and the options of each pipe."""
