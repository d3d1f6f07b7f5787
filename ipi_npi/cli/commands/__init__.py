"""The commands. Each imports what it needs when it runs, so that `--help` and force clients start quickly."""
