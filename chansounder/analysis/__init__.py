"""The analyses of `process`. Each module turns functions of `processing` into tables, figures and report text."""
