"""What measurements are made of: their interface, estimators, statistics and presentation."""
