"""What a call gives back, and how a notebook shows it."""
