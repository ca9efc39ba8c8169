"""The Lanebook planners and the workers that run them."""
