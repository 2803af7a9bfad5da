"""The closure's error, estimated from the refined closures."""
