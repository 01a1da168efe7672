"""Internal: what a contract says. Nothing here knows how to price one."""
