"""Colors as people write them."""
