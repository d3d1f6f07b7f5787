"""Normal modes, cells and regions, and settings as plain data."""
