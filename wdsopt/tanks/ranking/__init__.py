"""Rank the sites by the score of a trial tank (Fan 2020), and audit each."""
