"""Turns results into text, tables, figures and pages."""
