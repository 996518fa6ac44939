"""The default search, guided by sensitivities, for what the loop-flow solver does not model."""
