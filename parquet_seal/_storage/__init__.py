"""Files on the local disk and in other file systems."""
