"""Forest inventories: reading their stands, and auditing them against a map."""
