"""Which phases are faulted, and which poles to open."""
