"""What several families share. It holds no stage."""
