"""The compiled loops of the default method. Loops are spelt out, as array expressions are slow to compile."""
