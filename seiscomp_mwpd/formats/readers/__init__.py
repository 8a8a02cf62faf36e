"""Events, inventories, records and tables, recognised by content."""
