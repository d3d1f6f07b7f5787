"""What can be known of a force field's per-atom data before it runs."""

from pathlib import Path

from ipi.engine.forcefields import FFDirect, ForceField

from ipi_npi.clients.kinds import Offer, OurClient, StockDriver, Supply
from ipi_npi.clients.options import TRUST_FLAG
from ipi_npi.inputs.checks.force_fields import clients_of
from ipi_npi.inputs.checks.socket_atoms import has_active_list
from ipi_npi.plugin.field import ModelField
from ipi_npi.plugin.supervision import client_of


def supply_of(field: ForceField, folder: Path) -> Supply:
    """Return the per-atom data that a force field will give. Its clients run in `folder`."""
    if isinstance(field, ModelField):
        return Supply(Offer.VIRIALS)
    if isinstance(field, FFDirect) and field.pes == "custom":
        return Supply(Offer.UNKNOWN)
    if not hasattr(field, "socket"):
        return Supply(Offer.NOTHING, f"force field {field.name!r} returns none")

    clients = clients_of(field, folder)
    if clients and isinstance(clients[0], StockDriver):
        return clients[0].supply()
    # Beside a client of ours, any other program only prepares its files.
    ours = [client for client in clients if isinstance(client, OurClient)]
    if TRUST_FLAG in client_of(field).words() and not any(client.trusted for client in ours):
        return Supply(Offer.UNKNOWN)  # a script may hand the flag on to the client that it starts
    supplies = [client.supply() for client in ours or clients]
    for supply in supplies:
        if supply.lacks_virials:
            return supply
    # The data of a few atoms are of no use, and a script may start one client or another.
    if has_active_list(field) or len(set(supplies)) != 1:
        return Supply(Offer.UNKNOWN)
    return supplies[0]
