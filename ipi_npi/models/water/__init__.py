"""The compiled q-TIP4P/F model. docs/forces.md gives the method and its accuracy."""
