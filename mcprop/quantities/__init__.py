"""Input quantities: distributions, Type A and Type B evaluation, correlation."""
