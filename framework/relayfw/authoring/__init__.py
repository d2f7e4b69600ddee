"""Help with writing a scheme, a network or a plugin: starting points, and schemas for editors."""
