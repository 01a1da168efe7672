"""Internal: option quotes as desks paste or save them. Columns go by meaning, never by vendor."""
