"""Changes to a network, the plans that list them, and their prices."""
