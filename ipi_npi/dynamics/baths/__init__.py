"""Heat baths that each act on one part of the system."""
