"""The default search for whatever the loop-flow solver does not model."""
