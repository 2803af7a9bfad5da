"""What objects do for a person at a prompt: show themselves, and say where a parameter belongs."""
