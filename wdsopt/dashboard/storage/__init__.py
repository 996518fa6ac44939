"""The Tanks page for a need."""
