"""Monte Carlo: random streams, the tape, summaries and scheduling."""
