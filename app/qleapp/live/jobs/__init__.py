"""Work that is too slow for a run's own turns. Each kind of work is one class."""
