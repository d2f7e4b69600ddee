"""What starts a relay, and what is no fault though an element would take it for one."""
