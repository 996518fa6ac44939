"""What is wrong with a network today, and what else an answer changes."""
