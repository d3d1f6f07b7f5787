"""Makes `python -m ipi_npi` the same as `i-pi-npi`."""

from ipi_npi.cli.main import main

raise SystemExit(main())
