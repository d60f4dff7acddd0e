"""The shapes of gamuts, and how one is compressed into another."""
