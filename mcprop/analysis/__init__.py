"""Questions asked of a model, and the types of their answers."""
