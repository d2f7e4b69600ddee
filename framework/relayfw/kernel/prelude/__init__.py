"""The kernel's run-time library, written in the subset so that its C and its cost are derived like a stage's."""
