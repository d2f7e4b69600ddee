"""From the line to samples. Replay bypasses the CTs and VTs, since a record has been through real ones."""
