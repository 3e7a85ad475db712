"""Time under water for a Lévy process, from the Wiener–Hopf factor of its running maximum."""
