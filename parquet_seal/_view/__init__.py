"""Encrypted files, shown to other readers as plain ones. The core does all cryptography."""
