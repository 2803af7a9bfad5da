"""Closures that describe a population by components: as a whole, or one for each clone."""
