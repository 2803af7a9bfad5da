"""How the visitors of one process share its time and its memory."""
