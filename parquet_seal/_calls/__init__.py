"""One call of the API: its settings, its keys, its engine and its progress."""
