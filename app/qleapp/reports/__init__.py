"""The result of an inference as one HTML page that needs no other file and no network."""
