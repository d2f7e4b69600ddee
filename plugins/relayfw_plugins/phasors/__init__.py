"""The fundamental's phasor. Every phasor is a peak value and turns with time, so Re X is the waveform."""
