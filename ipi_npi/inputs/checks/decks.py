"""Compares what a LAMMPS deck holds with the system that i-PI has."""

from collections.abc import Iterator
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np
from ipi.engine.forcefields import ForceField

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.units import DALTON
from ipi_npi.clients.command_words import DeckCall, deck_calls
from ipi_npi.clients.lammps.box import is_tilted
from ipi_npi.clients.lammps.deck_contents import EXTERNAL, IDLE, TETHERS
from ipi_npi.clients.lammps.deck_survey import Holdings, Survey, survey
from ipi_npi.plugin.supervision import client_of
from ipi_npi.rings.atoms import element
from ipi_npi.rings.ring import Rings

_HEAVY_HYDROGEN = (2.014, 3.016)
_surveys: WeakKeyDictionary[ForceField, dict[DeckCall, Survey]] = WeakKeyDictionary()


def surveys_of(field: ForceField, folder: Path) -> dict[DeckCall, Survey]:
    """The decks of a field's client. LAMMPS is asked once for each plan."""
    if field not in _surveys:
        _surveys[field] = {
            call: survey(call, folder) for call in deck_calls(client_of(field).words(), folder)
        }
    return _surveys[field]


def check_decks(field: ForceField, rings: Rings, centroids: Floats, folder: Path) -> Iterator[str]:
    """Yields notes for the user."""
    active = np.asarray(field.active)
    atoms = np.arange(len(centroids)) if active[0] == -1 else active
    found = surveys_of(field, folder)
    for call, result in found.items():
        # A script may run other decks first, to prepare the one that serves.
        if (
            len(found) > 1
            and not call.is_ours
            and not any("ipi" in c.words[3:4] for c in result.transcript.named("fix"))
        ):
            continue
        try:
            if result.refusal:
                raise InputError(result.refusal)
            if (held := result.holdings) is None:
                yield f"The atoms and fixes of {call.deck} were not checked against i-PI's: {result.obstacle}."
                continue
            if len(held.types) != len(atoms):
                raise InputError(
                    f"the deck defines {len(held.types)} atoms, but i-PI has {len(atoms)}"
                )
            names = [str(rings.names[atom]) for atom in atoms.tolist()]
            yield from _compare_atoms(call.deck, held, names, rings.masses[atoms] / DALTON)
            yield from _fix_notes(call.deck, held, result)
            _check_images(held, rings.cell, centroids[atoms], field.dopbc)
            if call.is_ours and any(style.startswith("eam") for style in held.pair_styles):
                yield (
                    "With EAM, LAMMPS's per-atom virials overstate the heat that short waves carry, so the "
                    "Irving-Kirkwood current may be up to about 10% too high. Quote the bath current."
                )
            if not call.is_ours:
                yield from _check_stock_box(
                    call.deck, held, rings.cell, centroids[atoms], field.dopbc
                )
        except InputError as error:
            text = str(error) if call.deck in str(error) else f"{call.deck}: {error}"
            raise InputError(text, f"ffsocket:{field.name}", "client") from error


def _close(first: Floats | float, second: Floats | float) -> np.ndarray:
    """Decks often round a mass to a whole number."""
    return np.isclose(first, second, rtol=0.003, atol=0.06)


def _compare_atoms(deck: str, held: Holdings, names: list[str], masses: Floats) -> Iterator[str]:
    theirs = held.masses_dalton
    if theirs is not None and _close(theirs, masses).all():
        return
    kinds = np.array(
        [name.rstrip("0123456789") if element(name) == "X" else element(name) for name in names]
    )
    advice = "List the atoms in the order of the deck's IDs. For an isotope, keep the element's label and set <masses>"

    def described(atom: int) -> str:
        there = f"type {held.types[atom]}" + (
            "" if theirs is None else f" with mass {theirs[atom]:.5g}"
        )
        return f"atom {atom} (from 0) is {names[atom]} with mass {masses[atom]:.5g} in i-PI, and {there} in the deck"

    _, firsts, inverse = np.unique(held.types, return_index=True, return_inverse=True)
    # With one type the order cannot matter: several elements then make a model of mass disorder.
    for atom in np.flatnonzero(kinds != kinds[firsts][inverse])[: len(firsts) > 1]:
        raise InputError(
            f"the deck's atoms and masses differ from i-PI's: {described(firsts[inverse[atom]])}, but "
            f"{described(atom)}. {advice}"
        )
    if theirs is None:
        return
    # The deck's masses may name the same elements, on other atoms.
    meant = [
        {str(kind) for kind in set(kinds) if _could_be(kind, theirs[atom], masses[kinds == kind])}
        for atom in firsts
    ]
    if np.ptp(theirs) > 0 and set().union(*meant) == set(kinds):
        for atom, elements in zip(firsts, meant, strict=True):
            if elements and kinds[atom] not in elements:
                raise InputError(
                    f"the deck's atoms and masses differ from i-PI's: {described(atom)}. {advice}"
                )
    odd = np.flatnonzero(~_close(theirs, masses))
    yield (
        f"The masses of {len(odd)} atoms differ between i-PI and {deck}: {described(odd[0])}. The dynamics use i-PI's. "
        "That is right for isotopes and for dummy masses; otherwise the deck is for other atoms."
    )


def _could_be(kind: str, mass: float, masses_in_ipi: Floats) -> bool:
    from ase.data import atomic_masses, atomic_numbers

    usual = [atomic_masses[atomic_numbers[kind]]] if kind in atomic_numbers else []
    return bool(
        _close(
            np.array([*usual, *masses_in_ipi, *(_HEAVY_HYDROGEN if kind == "H" else ())]), mass
        ).any()
    )


def _fix_notes(deck: str, held: Holdings, result: Survey) -> Iterator[str]:
    for fix in held.fixes:
        settings = " ".join(
            " ".join(command.words) for command in result.transcript.named("fix_modify", fix.id)
        )
        if not fix.is_known:
            yield f"The fix {fix.style} of {deck} is not known to depend on the positions alone, as the results assume."
        elif fix.style in IDLE and fix.style.startswith(("temp/", "momentum")):
            yield f"The fix {fix.style} of {deck} has no effect, since i-PI holds the velocities."
        elif fix.style in (*EXTERNAL, "restrain") and "energy yes" not in settings:
            yield (
                f"LAMMPS leaves the energy of the fix {fix.style} of {deck} out of the potential, so the energy "
                f"balance will not close. Add `fix_modify {fix.id} energy yes`."
            )


def _check_images(held: Holdings, cell: Floats, centroids: Floats, ipi_folds: bool) -> None:
    if not held.tethered.any():
        return
    if ipi_folds:
        raise InputError(
            "the deck's fix spring follows atoms out of the cell, so the socket needs pbc='False'"
        )
    fractions = (centroids - held.unwrapped) @ np.linalg.inv(cell).T
    images = np.rint(fractions)
    # Only where the deck's positions are real ones, and not placeholders.
    if np.abs(fractions - images)[held.tethered].max() < 0.25:
        for atom in np.flatnonzero(held.tethered & (images * held.periodic).any(axis=1))[:1]:
            raise InputError(
                f"atom {atom} (from 0) is in another periodic image in i-PI than in the deck, whose fix spring would "
                "pull it across the cell. Give i-PI the deck's unwrapped positions"
            )


def _check_stock_box(
    deck: str, held: Holdings, cell: Floats, centroids: Floats, ipi_folds: bool
) -> Iterator[str]:
    """Stock `fix ipi` centres the box on the origin, and loses count of the atoms' images."""
    remedy = f"`i-pi-npi lammps --deck {deck}` has no such limit"
    if is_tilted(cell) and not held.triclinic:
        raise InputError(
            f"i-PI's cell is tilted, but stock lmp drops the tilt unless the box is triclinic; {remedy}"
        )
    outside = np.abs((centroids + np.diag(cell) / 2) @ np.linalg.inv(cell).T - 0.5) > 0.5
    if not ipi_folds and (lost := (outside & held.fixed).any(axis=1).sum()):
        raise InputError(
            f"stock lmp centres the box on the origin, and would lose {lost} atoms beyond its fixed boundary; {remedy}"
        )
    if (outside[held.tethered] & held.periodic).any():
        raise InputError(
            f"stock lmp gives wrong forces for a fix spring on atoms beyond half a cell from the origin; {remedy}"
        )
    for fix in held.fixes:
        if (
            fix.style in (*TETHERS, "addforce", "efield", "efield/tip4p", "wall/region")
            and held.periodic.any()
        ):
            yield (
                "Stock lmp centres the box on the origin and loses count of periodic images, so the fix "
                f"{fix.style} of "
                f"{deck} may give a wrong energy or force for atoms beyond half a cell from the origin; {remedy}."
            )
