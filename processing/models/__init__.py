"""Channel models that are fitted to a measurement and draw new channels. See docs/explanation/models.md."""
