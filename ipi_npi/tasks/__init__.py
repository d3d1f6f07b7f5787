"""One trunk or branch: its loop, outputs and sockets."""
