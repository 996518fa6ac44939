"""The cheapest tanks that meet a need."""
