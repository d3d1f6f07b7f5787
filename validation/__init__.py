"""Sets the product beside independent results. `make validation` renews docs/validation.md."""

import ipi_npi

ipi_npi.register()
