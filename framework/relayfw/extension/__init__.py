"""What a plugin is made of: stage and target classes, hooks and the registry."""
