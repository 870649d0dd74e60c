"""DataFrames to and from the row groups that the engines seal."""
