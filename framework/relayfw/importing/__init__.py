"""Networks from other programs: the lines near the protected one are kept, and the rest is reduced."""
