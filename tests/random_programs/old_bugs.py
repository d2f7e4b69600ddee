"""Bugs that the kernel has had, each as a context in which it has them again."""

OLD_BUGS = {}
