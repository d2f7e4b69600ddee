"""After a fault: many records at once."""
