"""Line protection relays as graphs of small stages."""
