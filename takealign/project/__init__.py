"""The output folder: what the user said, what is stale, the lock, relinking and migration."""
