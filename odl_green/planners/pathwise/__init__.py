"""What the strategies that route one demand at a time share: the search, the ledger and the limits."""
