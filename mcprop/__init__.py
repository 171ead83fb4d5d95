"""Measurement uncertainty by Monte Carlo and by the linear GUM budget."""
