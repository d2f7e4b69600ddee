"""What everything else stands on: errors, files, arrays and waveforms."""
