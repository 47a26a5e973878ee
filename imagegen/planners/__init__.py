"""Everything that is known about how to treat each kind of storage, as steps of a plan."""
