"""From three phases to modes and sequences."""
