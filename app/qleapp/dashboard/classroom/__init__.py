"""A page's part in a class: a student's or the teacher's, and the card of their common run."""
