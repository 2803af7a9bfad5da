"""Work beside a run that is too slow for its turns: one class for each kind."""
