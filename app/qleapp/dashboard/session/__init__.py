"""One visitor's run as the page meets it: the handle, polls and packets."""
