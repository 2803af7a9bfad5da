"""One visitor's live run, independent of any browser. It takes commands and produces frames."""
