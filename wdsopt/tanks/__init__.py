"""The tank study. `storage` finds the cheapest tanks for a need; `ranking` scores a trial tank."""
