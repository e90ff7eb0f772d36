"""What changed between two studies, and why."""
