"""What only a notebook has: magics, rich output, and the key panel's view of the kernel."""
