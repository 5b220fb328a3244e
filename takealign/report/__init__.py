"""Overview as pictures, and as one page that can be mailed."""
