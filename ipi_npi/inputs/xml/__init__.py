"""An input as a tree of tags, and the tags and options that it may hold."""
