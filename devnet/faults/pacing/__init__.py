"""What the kind `patient` is made of: its moves, and its look ahead at the ledger."""
