"""Ordinary ecological models drawn at random, each held against slow, plain methods that share no code with ours."""
