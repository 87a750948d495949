"""The parts of the methods of Sun, Krokhmal and Chen: `benders`, `lifted` and `extensive`."""
