"""Logic that an equation cannot express."""
