"""Widgets and layouts in the dashboard's look. They know no run."""
