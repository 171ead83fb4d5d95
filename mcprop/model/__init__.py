"""The measurement model: parsing, tracing, the expression graph, derivatives and unit checks."""
