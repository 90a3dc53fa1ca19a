"""Where each imported sweep was measured."""
