"""A strategy and a problem that plug into swarmkit."""
