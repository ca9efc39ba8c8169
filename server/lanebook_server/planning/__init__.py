"""What a server does for a plan before its job is queued, and after it has succeeded."""
