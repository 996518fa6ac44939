"""The limits and rules that every study is held to, and the one check of them."""
