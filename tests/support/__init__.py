"""Helpers for tests, and models of the truth that share no code with the plugin."""
