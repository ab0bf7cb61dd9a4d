"""Users' files → labelled matrices and groups."""
