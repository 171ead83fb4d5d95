"""Other programs' files, translated to the data of a model file. What has no exact translation is refused."""
