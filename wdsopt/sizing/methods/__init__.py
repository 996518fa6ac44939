"""The search methods, and the engines and objective that they share."""
