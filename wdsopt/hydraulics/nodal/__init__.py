"""Whole periods by Newton's method on nodal heads, with a run in each SIMD lane."""
