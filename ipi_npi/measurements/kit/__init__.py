"""What measurements are built from: their three interfaces, the bead estimators, and plotting."""
