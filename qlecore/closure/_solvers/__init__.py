"""Following any closure in time and to rest. Nothing here knows how a state is laid out."""
