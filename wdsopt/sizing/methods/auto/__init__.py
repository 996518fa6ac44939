"""The default search for pipe sizes."""
