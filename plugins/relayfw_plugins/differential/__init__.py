"""Line current differential protection (87L)."""
