"""The loop-flow (ΔQ) solver: one unknown per loop, with a design in each SIMD lane."""
