"""From SMILES to descriptors of the standardised molecule. Needs the `chem` extra."""

import contextlib
import json
import logging
import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from harness.core.environment import user_cache
from harness.core.errors import InputError
from harness.core.files import digest, write_atomically

# Counts and sizes are logged: a few huge molecules would otherwise decide the slopes.
DESCRIPTORS = (
    "log_weight",
    "clogp",
    "polar_area_per_atom",
    "fraction_sp3",
    "log1p_donors",
    "log1p_rotatable_bonds",
    "log1p_aromatic_rings",
    "log1p_aliphatic_rings",
    "log1p_nitrogens",
    "log1p_sulfurs",
    "log1p_halogens",
)
# Stored codings and the cache depend on the recipe: a changed one needs a new version.
RECIPE_VERSION = 1
MAX_SMILES_LENGTH = 5_000
_WORTH_CACHING = 500

log = logging.getLogger(__name__)


class Parent(NamedTuple):
    identity: str
    descriptors: Sequence[float]


_known: dict[str, Parent | None] = {"": None}


def rdkit_version() -> str:
    try:
        import rdkit
    except ImportError as error:
        raise InputError(
            "A SMILES column needs RDKit. Install it with: pip install 'wlbench[chem]'"
        ) from error
    return str(rdkit.__version__)


def parents(smiles: Sequence[str]) -> list[Parent | None]:
    """Each structure's standardised parent, or None where RDKit cannot read it."""
    if new := sorted(set(smiles) - _known.keys()):
        _known.update(zip(new, _through_cache(new), strict=True))
    return [_known[one] for one in smiles]


def _through_cache(smiles: list[str]) -> list[Parent | None]:
    path = user_cache() / "descriptors" / f"{digest(RECIPE_VERSION, rdkit_version(), smiles)}.json"
    with contextlib.suppress(OSError, ValueError, TypeError):
        stored = [Parent(*one) if one else None for one in json.loads(path.read_bytes())]
        if len(stored) == len(smiles):
            return stored
    from rdkit import rdBase

    if len(smiles) >= _WORTH_CACHING:
        log.info("Computing descriptors of %d molecules, once", len(smiles))
    with rdBase.BlockLogs():
        found = [_parent(one) for one in smiles]
    if len(smiles) >= _WORTH_CACHING:
        with contextlib.suppress(OSError):
            write_atomically(path, json.dumps(found))
    return found


@cache
def _standardizers() -> tuple[Any, ...]:
    from rdkit.Chem.MolStandardize import rdMolStandardize as standardize

    return (
        standardize.MetalDisconnector().Disconnect,
        standardize.Normalizer().normalize,
        standardize.LargestFragmentChooser(preferOrganic=True).choose,
        standardize.Uncharger().uncharge,
    )


def _parent(smiles: str) -> Parent | None:
    from rdkit import Chem

    options: Any = Chem.SmilesParserParams()
    options.parseName = False  # or "C CO" would pass as methane with the name CO
    is_plausible = smiles.isascii() and len(smiles) <= MAX_SMILES_LENGTH
    molecule = Chem.MolFromSmiles(smiles, options) if is_plausible else None
    if molecule is None or not molecule.GetNumHeavyAtoms():
        return None
    try:
        for step in _standardizers():
            molecule = step(molecule)
        Chem.SanitizeMol(molecule)
        # An InChIKey's first block ignores stereochemistry, isotopes and mobile hydrogens.
        identity = Chem.MolToInchiKey(molecule)[:14] or Chem.MolToSmiles(molecule, False)
        return Parent(identity, _descriptors(molecule))
    except (ValueError, RuntimeError):
        return None


def _descriptors(molecule: Any) -> list[float]:
    from rdkit.Chem import rdMolDescriptors

    calc: Any = rdMolDescriptors
    elements = [molecule.GetAtomWithIdx(at).GetSymbol() for at in range(molecule.GetNumAtoms())]
    counts = (
        calc.CalcNumHBD(molecule),
        calc.CalcNumRotatableBonds(molecule),
        calc.CalcNumAromaticRings(molecule),
        calc.CalcNumAliphaticRings(molecule),
        elements.count("N"),
        elements.count("S"),
        sum(map(elements.count, ("F", "Cl", "Br", "I"))),
    )
    values = (
        math.log(calc.CalcExactMolWt(molecule)),
        calc.CalcCrippenDescriptors(molecule)[0],
        calc.CalcTPSA(molecule) / max(1, molecule.GetNumHeavyAtoms()),
        calc.CalcFractionCSP3(molecule),
        *map(math.log1p, counts),
    )
    # Sums over atoms differ in their last bits with the order in which a SMILES lists them.
    return [round(value, 8) for value in values]
