"""Files that go to and from a visitor, each read or written off the page's thread."""
