"""The engines that run the core, and the protocol that Python speaks with them."""
