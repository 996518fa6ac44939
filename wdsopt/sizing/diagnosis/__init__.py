"""Explain why a sizing problem's limits cannot be met."""
