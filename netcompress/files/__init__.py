"""Reading files as people save them: ledgers, banks, limits and instances. Each format is also written here."""
