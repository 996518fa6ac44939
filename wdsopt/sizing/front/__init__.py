"""The Pareto front of cost against resilience."""
