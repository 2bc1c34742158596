"""Any table, whatever it is about: from bytes to typed columns, and back."""
