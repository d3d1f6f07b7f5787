"""Force models and force clients, on arrays."""
