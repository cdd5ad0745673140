"""Tables, engine set-up and migrations. Only `mer_core.workspace` imports this package."""
