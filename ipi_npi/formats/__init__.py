"""Structure files and trajectories. Readers report what a file states; `species` and `reading` decide the rest."""
