"""Plugin life cycle and the Processing provider."""
