"""A run folder in; averages, tables and reports out."""
