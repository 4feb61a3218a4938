"""Tables as people type and export them."""
