"""The TI C67x: its compiler, and counting cycles in what that writes."""
