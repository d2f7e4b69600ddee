"""`relayfw build`: a relay's C, with what it takes to review it and to prove a port."""
