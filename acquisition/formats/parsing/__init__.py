"""Numbers, headings and tables in text, as people and programs write them."""
