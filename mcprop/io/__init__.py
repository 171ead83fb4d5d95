"""Files: model files, tables, other programs' files and stored results."""
