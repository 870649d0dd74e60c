"""What only a notebook has: magics, and what the JupyterLab tab asks of the kernel."""
